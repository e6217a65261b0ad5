import itertools
import multiprocessing
import os
from functools import partial

import pytest

from namedial.recognizer.errors import RecognizerError


@pytest.fixture
def threads(torch):
    yield torch.set_num_threads
    torch.set_num_threads(1)


def pulled_towards(network, target):
    loss = (network.weight - target).square().sum() / 2
    loss.backward()
    return loss.detach()


def test_each_step_has_the_mean_gradient_of_all_members_at_the_newest_weights(torch):
    from namedial.recognizer.training.team import team

    network, seen = torch.nn.Linear(1, 1, bias=False), []
    torch.nn.init.zeros_(network.weight)
    with team(network, lambda n: itertools.repeat(partial(pulled_towards, network, 2 * n)), 3) as lesson:
        for _ in range(2):
            seen += [lesson().item(), network.weight.grad.item()]
            network.weight.data -= network.weight.grad / 2
            network.zero_grad()
    assert seen == pytest.approx([10 / 3, -2, 11 / 6, -1])
    assert not multiprocessing.active_children()


def test_a_member_that_dies_is_a_message_and_no_hang(torch):
    from namedial.recognizer.training.team import team

    network = torch.nn.Linear(1, 1, bias=False)
    ways = (partial(pulled_towards, network, 1), partial(os._exit, 1))
    with (
        pytest.raises(RecognizerError, match="again to go on"),
        team(network, lambda member: itertools.repeat(ways[member]), 2) as lesson,
    ):
        lesson()


@pytest.mark.parametrize(("cores", "batch", "size"), [(1, 8, 1), (2, 8, 2), (2, 3, 1), (6, 8, 4), (16, 2, 1)])
def test_the_members_share_a_batch_evenly(torch, threads, cores, batch, size):
    from namedial.recognizer.training.team import team_size

    threads(cores)
    assert team_size(batch, torch.device("cpu")) == size
    assert team_size(batch, torch.device("cuda")) == 1


def test_two_cores_train_on_different_examples(torch, threads, run, manifest_of, tmp_path, monkeypatch):
    from namedial.recognizer.training.batches import Batches

    def noted(self, size, draw=Batches.draw):
        batch = draw(self, size)
        with (tmp_path / "drawn").open("a") as file:
            print(os.getpid(), batch.features.sum(), file=file)
        return batch

    monkeypatch.setattr(Batches, "draw", noted)
    threads(2)
    options = ("--states", "en", "--width", 32, "--blocks", 1, "--steps", 3, "--batch", 2)
    run("train", manifest_of([{"text": "Fox"}, {"text": "Lee"}]), "--output", tmp_path / "model", *options)
    processes, sums = zip(*map(str.split, (tmp_path / "drawn").read_text().splitlines()), strict=True)
    assert len(set(processes)) == 2 and len(set(sums)) == len(sums) == 7  # the survey's, and 2 in each step
    assert torch.get_num_threads() == 2
