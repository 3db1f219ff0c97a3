"""The live stack under a robot's load of messages."""
