import pytest

from rangeonly.show.parameters import ParameterCheck

KINDS = {"rtol": float, "count": int, "result_path": str | None}


def report(**injected):
    """A notebook's namespace after its imports, its defaults and papermill's cell."""
    namespace = {"np": object(), "_i1": "import numpy as np"}
    namespace["parameters"] = parameters = ParameterCheck(namespace)
    namespace.update({"rtol": 1e-5, "count": 3, "result_path": None, "_i2": "", "_2": 1})
    namespace.update(injected)
    return parameters, namespace


@pytest.mark.parametrize(("given", "read"), [(2, 2.0), ("1e-3", 1e-3), ("-1.5E3", -1500.0)])
def test_numbers_become_floats(given, read):
    parameters, namespace = report(rtol=given)
    parameters.check(**KINDS)
    assert namespace["rtol"] == read
    assert type(namespace["rtol"]) is float


@pytest.mark.parametrize(
    ("injected", "message"),
    [
        ({"rtoll": 1e-3}, "'rtoll' is not .* did you mean rtol"),
        ({"RTOL": 1e-3}, "did you mean rtol"),
        ({"_rtol": 1e-3}, "did you mean rtol"),
        ({"np": 1}, "they are rtol, count, result_path"),
        ({"rtol": "small"}, "rtol must be a number, not 'small'"),
        ({"rtol": True}, "rtol must be a number"),
        ({"rtol": None}, "rtol must be a number"),
        ({"rtol": [1e-3]}, "rtol must be a number"),
        ({"count": 2.5}, "count must be a whole number"),
        ({"count": True}, "count must be a whole number"),
        ({"result_path": 7}, "result_path must be text or None"),
    ],
)
def test_bad_parameters_are_refused(injected, message):
    parameters, _ = report(**injected)
    with pytest.raises(ValueError, match=message):
        parameters.check(**KINDS)


def test_a_live_kernel_can_correct_a_name_and_check_again_later():
    parameters, namespace = report(rtoll=1e-3)
    with pytest.raises(ValueError, match="rtoll"):
        parameters.check(**KINDS)
    parameters.check(**KINDS)
    namespace.update(solution=object(), rtol="1e-4")
    parameters.check(**KINDS)
    assert namespace["rtol"] == 1e-4
