from rtscan.evaluation.experiments import run_trials, trials_by_scan


def test_every_experiment_is_tried_once_and_on_its_own_scan():
    scans = trials_by_scan()
    names = [(t.experiment, t.variant, t.prototypes) for trials in scans for t in trials]
    assert len(set(names)) == len(names) == 36
    expected = "method,train purge,exclusion,window,contraction,d_max,alignment,solution purge"
    assert {name[0] for name in names} == set(expected.split(","))
    assert all(len({(t.contraction_percent, t.window_ms) for t in trials}) == 1 for trials in scans)


def test_shared_work_gives_the_figures_that_each_trial_gives_alone():
    trials = trials_by_scan()[0]
    together = run_trials(0, trials, positions=12)
    for trial, figures in list(zip(trials, together, strict=True))[3::6]:
        assert run_trials(0, [trial], positions=12) == [figures]
    assert len({sum(figures["prototype_error_outside"]) for figures in together[:4]}) == 4
