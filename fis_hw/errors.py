"""The two ways in which a command fails on purpose."""


class InputError(ValueError):
    """Bad input, bad usage or a missing tool. The command line exits with status 2."""


class CheckError(RuntimeError):
    """A check failed, such as a tolerance out of reach. The command line exits with status 1."""
