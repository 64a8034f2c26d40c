"""The first-order method: restarted, reflected Halpern PDHG (Lu, Peng and Yang, arXiv 2507.14051).

An LP and a device come in. Points and rays go out to a checker, which verifies them. Read loop.py first.
"""
