"""First contact with a GPU, and what a GPU would leave to the host.

__main__.py    the command
steps.py       what each step of a first contact does, in its own process
supervisor.py  starts those processes, and holds them to their deadlines
summary.py     the findings, as they are printed
host_share.py  the host's share of a run, which needs no GPU
"""
