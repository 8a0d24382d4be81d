import numpy as np
import pytest

from lc_ros.inference.algebra import max_product, sum_product
from lc_ros.inference.table import Table
from support import oracle


@pytest.mark.parametrize("spread", [1.0, 400.0])
def test_any_pattern_of_axes_matches_the_joint_table(spread):
    rng = np.random.default_rng(0)
    for _ in range(150):
        sizes = {f"v{k}": rng.choice([2, 2, 2, 3]) for k in range(13)}
        names = list(sizes)
        start = rng.integers(9)
        scopes = [names[:11], *(rng.choice(names[start : start + 3] + names[11:], 2, replace=False) for _ in range(2))]
        scopes = [tuple(map(str, scope)) for scope in (scopes if rng.random() < 0.8 else [names[:11]] * 2)]
        factors = [(scope, spread * rng.normal(size=[sizes[name] for name in scope])) for scope in scopes]
        present, joint = oracle.joint(factors)
        keep = [name for name in present if rng.random() < 0.9]
        keep = [keep, keep[:start] + keep[11:] + keep[start:11], list(rng.permutation(keep)), [names[start + 2]]]
        keep = tuple(map(str, keep[rng.integers(4)]))
        joint = np.moveaxis(joint, [present.index(name) for name in keep], range(len(keep)))
        joint = joint.reshape(*joint.shape[: len(keep)], -1)
        for contract, combine in ((sum_product, np.logaddexp), (max_product, np.maximum)):
            result = contract([Table.from_logs(*factor) for factor in factors], keep)
            np.testing.assert_allclose(result.logs() + result.log_scale, combine.reduce(joint, axis=-1), atol=1e-9)


def test_a_column_too_small_for_a_double_survives_to_be_favoured_later():
    near, far = Table.from_logs(["a"], np.array([0.0, -2000.0])), Table.from_logs(["a"], np.array([-2000.0, 0.0]))
    probabilities, log_z = sum_product([near, far], ("a",)).normalised()
    assert probabilities == pytest.approx([0.5, 0.5])
    assert log_z == pytest.approx(np.log(2) - 2000)
