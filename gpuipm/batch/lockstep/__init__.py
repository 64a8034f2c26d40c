"""Solves models that share A and Q together, so that they share the time that Python takes.

`Members` come in, and `Answers` go out for those that were verified as optimal. Every other member is left
for an ordinary solve. The method is that of `ipm/`, run on a `BatchDevice`. Read `driver.py` first, then
`loop.py` and `iteration.py`.
"""
