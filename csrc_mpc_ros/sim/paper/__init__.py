"""The paper's two studies and its baseline, for `csrc-mpc reproduce`."""
