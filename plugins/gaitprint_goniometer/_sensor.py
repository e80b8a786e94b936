from gaitprint.tables import TableSensor


class Goniometer(TableSensor):
    name = "goniometer"
    suffix = b"_deg"
