"""A whole sitting: one run for each corridor, and what passes from one to the next.

Beside its sessions, a visit's folder has:

- `.visit.json`: the subject, the corridors, the draft of the next one, the protocol, a homed stage's starting
  point, and the notes of corridors that were never started. Only the command writes it;
- `.unscanned/`: the signal of runs that were never started, with any return of the stage;
- `.visit.lock`, which keeps a second rtscan out.

Details come from the rig file, then the flags, then the form. They pass between the command and its console
through a pipe, and never through the gateway. When a visit is taken up, a flag always replaces what it names,
but the rig file replaces only what has changed in it. Another subject is refused.

Each corridor's run has a new address for subscribers, unless the rig file fixes the port.
"""
