"""Verifies a chain with the OpenSSL that Cairn is built with, through verifier.cpp."""

import ctypes
import functools
import os

from .tools import BUILD


@functools.cache
def _function():
    function = ctypes.CDLL(BUILD / "tests/libverifier.so").verify_chain
    function.argtypes = ctypes.c_char_p, ctypes.c_char_p, ctypes.c_long
    function.restype = ctypes.c_char_p
    return function


def fault_in(chain, roots_file, time):
    """OpenSSL's words for what is wrong with the chain at that time, or None."""
    fault = _function()(chain.encode(), os.fsencode(roots_file), time)
    return fault and fault.decode()
