import itertools

import numpy as np
import pytest

from gaitprint.plugin import InputError
from tests.reading.files import (
    ACC,
    AXES,
    KNEE,
    TIME,
    G,
    assert_holds,
    read,
    read_with_sensor,
    refusal,
    stamps,
    table,
    warns,
)

IN_G = ACC / G
FREE = ACC - ACC.mean(axis=1, keepdims=True)
OTHER = ACC[::-1] * 0.3
COUNT = np.arange(600)
ZEROS = COUNT * 0
DATES = stamps("2024-03-01 {h:02}:{m:02}:{s:02}.{ms:03}")
ACTILIFE = (
    "--- Data File Created By ActiGraph GT9X date format dd.MM.yyyy at 100 Hz ---\n"
    "Start Time 10:00:00\nEpoch Period (hh:mm:ss) 00:00:00\n"
    "Current Battery Voltage: 4,02     Mode = 12\n------------"
)
GENEACTIV = (
    "Device Type,GENEActiv\nMeasurement Frequency,100.0 Hz\nHeight,170\nWeight,60\nUnits,g\n"
)


def triple(pattern, separator=","):
    return separator.join(pattern.format(axis) for axis in "XYZ")


EXPORTS = {
    "actigraph, bare": table(ACTILIFE, *IN_G),
    "actigraph, times only": table(ACTILIFE, DATES, *IN_G),
    "actigraph, with lux": table(ACTILIFE, *IN_G, ZEROS),
    "actigraph, numbered axes": table(ACTILIFE + "\nAxis1,Axis2,Axis3", *IN_G[[1, 0, 2]]),
    "actigraph, quoted commas": table(
        f"{ACTILIFE}\nTimestamp,{triple('Accelerometer {}')}",
        stamps("01.03.2024 {h}:{m:02}:{s:02}.{ms:03}"),
        *([f'"{value:.5f}"'.replace(".", ",") for value in axis] for axis in IN_G),
    ),
    "actigraph, times mangled": table(
        f"{ACTILIFE}\nTimestamp,{triple('Accelerometer {}')}", ["3/1/2024 10:00"] * 600, *IN_G
    ),
    "geneactiv": table(
        GENEACTIV, stamps("2024-03-01 {h}:{m:02}:{s:02}:{ms:03}"), *IN_G, ZEROS, ZEROS, ZEROS + 30
    ),
    "axivity": table(
        f"Time,{triple(' Accel-{} (g)')},{triple(' Gyro-{} (d/s)')}", DATES, *IN_G, *OTHER
    ),
    "metawear": table(
        f"epoch (ms),time (01:00),elapsed (s),{triple('{}-Axis (g)')}",
        ["1.70929E+12"] * 600,
        DATES,
        TIME,
        *IN_G,
    ),
    "phyphox, german": table(
        f'"Zeit (s)";{triple("Beschleunigung {} (m/s²)", ";")}',
        TIME,
        *ACC,
        separator=";",
        decimal=",",
    ),
    "phyphox, russian": table(f"Время (с),{triple('Ускорение {} (м/с^2)')}", TIME, *ACC),
    "phyphox, with a gyroscope": table(
        f"Time (s),{triple('Gyroscope {} (rad/s)')},{triple('Acceleration {} (m/s^2)')}",
        TIME,
        *OTHER,
        *ACC,
    ),
    "physics toolbox": table("# sensor:multi\ntime,gFx,gFy,gFz,ax,ay,az,", TIME, *IN_G, *FREE),
    "physics toolbox, clock time": table(
        "time;gFx;gFy;gFz;TgF",
        stamps("{h}:{m:02}:{s:02}:{ms:04}"),
        *IN_G,
        ZEROS,
        separator=";",
        decimal=",",
    ),
    "sensor logger, in g": table(
        "time,seconds_elapsed,z,y,x", 1.7e18 + TIME * 1e9, TIME, *IN_G[::-1]
    ),
    "shimmer": table(
        f'"sep=\t"\nS_Timestamp_FormattedUnix_CAL\t{triple("S_Accel_LN_{}_CAL", chr(9))}\n'
        "yyyy/mm/dd hh:mm:ss.000" + "\tm/(s^2)" * 3,
        stamps("2024/03/01 {h}:{m:02}:{s:02}.{ms:03}"),
        *ACC,
        separator="\t",
    ),
    "shimmer capture": table(
        f"{','.join(['Shimmer'] * 8)}\nTimestamp,Timestamp,{triple('Wide Range Accelerometer {}')},"
        f"{triple('Wide Range Accelerometer {}')}\nRAW,CAL,RAW,RAW,RAW,CAL,CAL,CAL\n"
        "no units,mSecs,no units,no units,no units" + ",m/(sec^2)*" * 3,
        COUNT * 328,
        COUNT * 10,
        *np.round(ACC * 100),
        *ACC,
    ),
    "xsens mt, fine clock": table(
        "// General information:\nPacketCounter\tSampleTimeFine\t"
        + triple("FreeAcc_{}", "\t")
        + triple("\tAcc_{}", ""),
        COUNT,
        5000 + COUNT * 100,
        *FREE,
        *ACC,
        separator="\t",
    ),
    "xsens mt, empty clock": table(
        f"// Update Rate: 100.0Hz\nPacketCounter;SampleTimeFine;{triple('Acc_{}', ';')}",
        (65_300 + COUNT) % 2**16,
        [""] * 600,
        *ACC,
        separator=";",
    ),
    "xsens dot, wrapping": table(
        f"PacketCounter,SampleTimeFine,{triple('Acc_{}')}",
        COUNT,
        (2**32 - 10**6 + COUNT * 10**4) % 2**32,
        *ACC,
    ),
    "short names in mg": table("ms,ax,ay,az,gx,gy,gz", COUNT * 10, *IN_G * 1000, *OTHER),
    "both kinds": table(f"time,{triple('linear_acc_{}')},{triple('acc_{}')}", TIME, *FREE, *ACC),
    "axis first": table(f"timestamp,{triple('{}_accel')},{triple('{}_gyro')}", TIME, *ACC, *OTHER),
    "mhealth, in g": table(
        "HEADER_TIME_STAMP," + triple("{}_ACCELERATION_METERS_PER_SECOND_SQUARED"), DATES, *IN_G
    ),
    "body axes": table("time,acc_ap,acc_v,acc_ml", TIME, *ACC[[2, 0, 1]]),
    "bare axes": table("time,x,y,z", TIME, *IN_G),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_same_axes(export):
    sensor, recording = read_with_sensor(EXPORTS[export])
    assert sensor == "accelerometer"
    assert_holds(recording, AXES)


def test_free_acceleration_in_world_axes_is_read():
    text = table("SampleTimeFine,FreeAcc_E,FreeAcc_N,FreeAcc_U", COUNT * 100, *FREE)
    assert_holds(read(text), dict(zip(AXES, FREE, strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        table(
            f"seconds_elapsed,{triple('accelerometer_{}')},{triple('gyroscope_{}')}",
            TIME,
            *FREE / 3,
            *OTHER,
        ),
        table(
            f"time,{triple('rotationRate.{}')},{triple('userAcceleration.{}')}",
            TIME,
            *OTHER,
            *FREE / 3 / G,
        ),
    ],
    ids=["sensor logger, combined", "core motion"],
)
def test_a_phone_export_without_gravity_has_its_usual_unit(text):
    assert_holds(read(text), dict(zip(AXES, FREE / 3, strict=True)))


def test_a_phones_estimate_of_gravity_is_no_acceleration():
    gravity = G * ACC / np.linalg.norm(ACC, axis=0)
    assert "gravity" in refusal(table("seconds_elapsed,z,y,x", TIME, *gravity)).message


@pytest.mark.parametrize(("step", "rate_hz"), [(25, 400), (500, 20), (16_667, 60), (1250, 800)])
def test_the_fine_clock_of_either_xsens_family_is_known(step, rate_hz):
    text = table(f"SampleTimeFine,{triple('Acc_{}')}", COUNT * step, *ACC)
    assert read(text).rate_hz == pytest.approx(rate_hz, rel=1e-3)


@pytest.mark.parametrize("columns", [(DATES, *IN_G), (TIME, *ACC, *OTHER), ACC, (*IN_G, *OTHER)])
def test_a_table_without_headings_needs_the_sensor(columns):
    assert "--sensor" in refusal(table("", *columns)).message
    assert_holds(read(table("", *columns), sensor="accelerometer", rate_hz=100), AXES)


def test_a_second_clock_is_not_taken_for_an_axis():
    assert_holds(read(table("", COUNT, TIME, *ACC), sensor="accelerometer"), AXES)
    assert "--column" in refusal(table("", COUNT * 3, TIME, *ACC), sensor="accelerometer").message


def test_a_unit_that_gravity_does_not_show_is_asked_for():
    text = table("time,acc_x,acc_y,acc_z", TIME, *FREE / G)
    assert refusal(text).code == "UNIT_NEEDED"
    assert_holds(read(text, unit="g"), dict(zip(AXES, FREE, strict=True)))
    assert refusal(table("time,acc_x,acc_y,acc_z", TIME, *IN_G * 4096)).code == "UNIT_NEEDED"


def test_a_stated_unit_is_believed_but_doubted_aloud():
    text = table("time_s," + ",".join(AXES), TIME, *IN_G)
    assert_holds(read(text), dict(zip(AXES, IN_G, strict=True)))
    assert warns(read(text), "--unit g")
    assert_holds(read(text, unit="g"), AXES)


@pytest.mark.parametrize(
    "pattern",
    [
        "{}-axis (deg/s)",
        "Magnetic field {} (µT)",
        "Gravity {} (m/s^2)",
        "angular_acc_{}",
        "{} (mm)",
    ],
)
def test_another_quantity_is_not_acceleration(pattern):
    assert "no acceleration" in refusal(table("time," + triple(pattern), TIME, *ACC)).message


def test_two_accelerometers_are_not_chosen_between():
    text = table(f"time,{triple('wrist_acc_{}')},{triple('hip_acc_{}')}", TIME, *OTHER, *ACC)
    assert "--column" in refusal(text).message
    assert_holds(read(text, columns=dict(zip(AXES, "567", strict=True))), AXES)


def test_epochs_are_refused():
    counts = table(ACTILIFE.replace("00:00:00", "00:01:00") + "\nAxis1,Axis2,Axis3", *[COUNT] * 3)
    assert "counts" in refusal(counts).message
    means = table(GENEACTIV + "Sensor type,Sum of vector magnitudes", DATES, *IN_G, ZEROS)
    assert "epoch" in refusal(means).message


def test_a_first_row_of_zeros_is_dropped():
    recording = read(table("time,acc_x,acc_y,acc_z", TIME, *ACC * (COUNT > 0)))
    assert_holds(recording, {name: values[1:] for name, values in AXES.items()}, TIME[1:])


def test_a_canonical_table_keeps_its_angles_too():
    channels = AXES | {"knee_right_deg": KNEE}
    assert_holds(read(table("time_s," + ",".join(channels), TIME, *channels.values())), channels)


@pytest.mark.parametrize("sensor", [None, "accelerometer", "goniometer"])
def test_no_message_quotes_the_wearer_from_a_header(sensor):
    header = [
        *("Device Type,GENEActiv", "Measurement Frequency,100.0 Hz", "Start Time,2024-03-01 10:00"),
        *("Subject Code,Quillfeather", "Date of Birth,1961-07-23", "Height,170", "Weight,60"),
        *("Investigator ID,Quillfeather", "Subject Notes,Quillfeather", "Resolution,0.0039"),
    ]
    rows = table("", DATES, *IN_G, ZEROS).splitlines()
    for kept, count in itertools.product(range(1, 11), (0, 1, 2, 600)):
        try:
            told = read("\n".join([*header[:kept], *rows[:count], ""]), sensor=sensor).warnings
        except InputError as error:
            told = error.message
        assert "Quill" not in str(told)
        assert "1961" not in str(told)
