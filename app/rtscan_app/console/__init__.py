"""The live console: a subscriber in a process of its own, so that neither its work nor its death is felt.

Once a page has been opened, the console is a route for Stop. If it then dies or hangs, the scan pauses while
it is restarted. A page shows STOP only if it holds the run's secret and has heard the run within about 1.5 s.

The page takes the secret out of its address bar, so a copied address only shows. What was scanned goes only
to a page with the secret, and never to the subject's view. A unit keeps its number, colour and place. The
seven colours repeat, and colour-blind people can tell them apart.
"""
