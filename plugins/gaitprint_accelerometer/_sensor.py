from gaitprint.tables import TableSensor


class Accelerometer(TableSensor):
    name = "accelerometer"
    suffix = b"_mps2"
