import pytest

torch = pytest.importorskip("torch")

from namedial.recognizer.training.muon import Muon  # noqa: E402


def test_it_moves_matrices_of_every_shape_as_pytorchs_muon_does():
    torch.manual_seed(0)
    start = [torch.randn(shape) / 10 for shape in ((16, 32), (32, 16), (16, 32), (16, 40))]
    ours, theirs = ([torch.nn.Parameter(matrix.clone()) for matrix in start] for _ in range(2))
    optimizers = Muon(ours, 0.02, 0.5), torch.optim.Muon(theirs, 0.02, 0.5, adjust_lr_fn="match_rms_adamw")
    for _ in range(5):
        for one, other in zip(ours, theirs, strict=True):
            one.grad = torch.randn_like(one)
            other.grad = one.grad.clone()
        for optimizer in optimizers:
            optimizer.step()
    for one, other, before in zip(ours, theirs, start, strict=True):
        assert (one - other).norm() < 0.06 * (other - before).norm()
