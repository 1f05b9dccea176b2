import sys

from numba.core.dispatcher import Dispatcher


def compiled():
    """Each kernel that this process has ready, with the types that it takes."""
    modules = [each for name, each in list(sys.modules.items()) if name.startswith("quantail.")]
    kernels = [x for module in modules for x in vars(module).values() if isinstance(x, Dispatcher)]
    return {(kernel.py_func, signature) for kernel in kernels for signature in kernel.signatures}
