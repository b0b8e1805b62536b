"""Threads within a process, and the team of processes that share a run. The serial run is a team of one."""
