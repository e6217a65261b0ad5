"""Share each step of a training among the CPU's cores.

Threads would wait for each other in every small operation, so each core gets a process and part of a batch.
"""

import mmap
import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

import torch
from torch import Tensor, nn

from namedial.recognizer.errors import RecognizerError

# A member's lessons. Drawing the next prepares it; calling it sets the gradients and gives the loss.
Lesson = Callable[[], Tensor]
Lessons = Callable[[int], Iterator[Lesson]]  # for the member of that number


def team_size(batch: int, device: torch.device) -> int:
    """The most that share `batch` evenly, a core each. If most cores would idle, one with all threads."""
    cores = torch.get_num_threads() if device.type == "cpu" else 1
    return max((size for size in range(-(-cores // 2), cores + 1) if batch % size == 0), default=1)


@contextmanager
def team(network: nn.Module, lessons: Lessons, size: int) -> Iterator[Lesson]:
    """Gives a lesson that leaves the mean gradients of `size` members, of whom this process is the first."""
    own = lessons(0)
    if size == 1:
        yield lambda: next(own)()
        return
    weights, threads = list(network.parameters()), torch.get_num_threads()
    for weight in weights:
        weight.data = _shared(weight)
    torch.set_num_threads(1)
    helpers = [_Helper(weights, lessons, member) for member in range(1, size)]

    def together() -> Tensor:
        lesson = next(own)
        try:
            for helper in helpers:
                helper.pipe.send(None)
            loss = lesson() + sum(helper.pipe.recv() for helper in helpers)
        except (EOFError, ConnectionError) as error:
            raise RecognizerError("A training process ended. Run the command again to go on.") from error
        for weight, *others in zip(weights, *(helper.gradients for helper in helpers), strict=True):
            weight.grad = torch.stack([weight.grad, *others]).mean(dim=0)
        return loss / size

    try:
        yield together
    finally:
        torch.set_num_threads(threads)
        for helper in helpers:
            helper.process.kill()
            helper.process.join()


def _shared(tensor: Tensor) -> Tensor:
    """A copy that forks see. PyTorch's own would lie in /dev/shm, which is too small in a container."""
    memory = torch.frombuffer(mmap.mmap(-1, tensor.nbytes), dtype=tensor.dtype)
    return memory.view_as(tensor).copy_(tensor.detach())


class _Helper:
    """A fork, which shares the weights and the corpus."""

    def __init__(self, weights: list[nn.Parameter], lessons: Lessons, member: int) -> None:
        self.gradients = [_shared(weight) for weight in weights]
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=self._help, args=(weights, lessons, member, theirs))
        self.process.start()
        theirs.close()

    def _help(self, weights: list[nn.Parameter], lessons: Lessons, member: int, pipe: Connection) -> None:
        self.pipe.close()
        with suppress(EOFError, ConnectionError, KeyboardInterrupt):  # the first member has ended
            for lesson in lessons(member):
                pipe.recv()
                loss = lesson()
                for weight, shared in zip(weights, self.gradients, strict=True):
                    shared.copy_(weight.grad)
                    weight.grad = None
                pipe.send(loss.item())
