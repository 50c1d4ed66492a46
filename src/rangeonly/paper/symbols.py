"""The symbols that the transcription and the derivations share. They share nothing else."""

import sympy as sp

r = sp.Symbol("r", positive=True)
s, w = sp.symbols("s w", real=True)  # r.v and v.v
r_R, r_T, r_H, v_R, v_T, v_H = STATE = sp.symbols("r_R r_T r_H v_R v_T v_H", real=True)
IN_PLANE = (r_R, r_T, v_R, v_T)

m = sp.symbols("m:7", real=True)
a = sp.symbols("a:4")
b = sp.symbols("b:5")

BY_NAME = {symbol.name: symbol for symbol in (r, s, w, *STATE, *m)}


def named(name: str) -> sp.Symbol:
    """The symbol that the transcription means by `name`."""
    return BY_NAME.get(name) or sp.Symbol(name)
