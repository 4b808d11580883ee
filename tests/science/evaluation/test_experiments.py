import pickle
from dataclasses import replace

import pytest

from rtscan.evaluation.experiments import thesis_jobs
from rtscan.evaluation.overview import pool_muscles
from rtscan.files.study_table import Row


def test_jobs_cover_every_experiment_once_per_muscle():
    jobs = thesis_jobs(2)
    trials = [(job.muscle, t.experiment, t.variant, t.prototypes) for job in jobs for t in job.trials]
    assert len(set(trials)) == len(trials) == 72
    expected = "method,train purge,exclusion,window,contraction,d_max,alignment,solution purge"
    assert {trial[1] for trial in trials} == set(expected.split(","))
    assert all(len({(t.contraction_percent, t.window_ms) for t in job.trials}) == 1 for job in jobs)


def test_shared_work_gives_the_rows_that_each_trial_gives_alone():
    job = pickle.loads(pickle.dumps(replace(thesis_jobs(1)[0], positions=12)))
    rows = job.run()
    assert rows[-1].key == job.last_key
    for trial in job.trials[3::6]:
        alone = replace(job, trials=(trial,)).run()
        assert alone == [row for row in rows if row[1:4] == alone[0][1:4]]
    errors = {row.mean for row in rows if row[1::3][:2] == ("method", "prototype_error_outside")}
    assert len(errors) == 4


def test_muscles_are_pooled_by_their_number_of_observations():
    rows = [Row(n, "e", "v", "p", "f", *values) for n, values in enumerate([(1, 1, 1, 1), (3, 0.2, 0.1, 0)])]
    expected = {"f.mean": 0.4, "f.median": 0.55, "f.share_at_one": 0.25}
    assert pool_muscles(rows)["e", "p", "v"] == pytest.approx(expected)
