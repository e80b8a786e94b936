from gaitprint.numerics import accelerometers


def test_only_whole_triples_are_accelerometers():
    channels = ["acc_z_mps2", "knee_left_deg", "acc_x_mps2", "acc_y_mps2", "wrist_x_mps2"]
    assert accelerometers(channels) == {"acc_": [2, 3, 0]}
