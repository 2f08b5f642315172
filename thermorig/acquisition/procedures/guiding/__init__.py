"""What a stepped run measures next: the states of its grid or its goal, and those of its checks."""
