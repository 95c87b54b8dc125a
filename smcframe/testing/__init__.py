"""Conformance checks for plugins, built on Hypothesis. Needs the `test` extra.

Each check is one named law, and a plugin gets those that its declared capabilities call for. Run them
all with `check_process`, `check_basis`, `check_domain` or `check_mesh`, or as separate pytest cases:

    @pytest.mark.parametrize("check", checks(MyMesh(1, 4)), ids=str)
    def test_conformance(check):
        check()
"""

from .._extras import optional as _optional

_optional("hypothesis", "test")

from ._law import Check, LawBroken  # noqa: E402
from ._suite import check_basis, check_domain, check_mesh, check_process, checks  # noqa: E402

__all__ = ["Check", "LawBroken", "check_basis", "check_domain", "check_mesh", "check_process", "checks"]
