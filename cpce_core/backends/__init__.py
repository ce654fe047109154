from cpce_core.backends.native import NativeBackend


def get_backend(name, *, device=None, noise=None, confirm=None):
    return {"native": NativeBackend}[name]()
