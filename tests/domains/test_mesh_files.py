"""Reading meshes: every spelling of a file gives the same domain, and a bad one is refused with the cause."""

import unicodedata
from pathlib import Path

import meshio
import numpy as np
import pytest

import smcframe as smc
from mesh_samples import gmsh_file, rectangle

Meshed = smc.domains.Meshed
SAMPLES = Path(__file__).parents[1] / "data/meshes"
EDGE = np.array([[0, 2, 0.5, 1.5], [0.5, 0.5, 0, 1]])
INSIDE = np.array([[0.5, 1.8, 1.2], [0.5, 0.1, 0.9]])


def read(tmp_path, data, name="part.msh", **options):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return Meshed(tmp_path / name, **options)


def held(predicates, x):
    return {name: np.flatnonzero(holds(x)).tolist() for name, holds in predicates.items()}


def assert_is_the_sample(domain):
    assert np.array(domain.bounds()).tolist() == [[0, 0], [2, 1]]
    assert len(domain.cell_mesh().cells) == 3
    assert held(domain.named_sides(), EDGE) == {"côté chaud": [0], "steel": [1], "7": [1]}
    assert list(held(domain.named_regions(), INSIDE).items()) == [("steel", [0]), ("whole part", [0, 1, 2])]


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("encoding", [(False,), (True, "<"), (True, ">")])
def test_gmsh_files_keep_every_group(tmp_path, version, encoding):
    assert_is_the_sample(read(tmp_path, gmsh_file(version, *encoding)))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \n\n").rstrip().encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: f"$Comments\nby hand\n$EndComments\n{text}$NodeData\n1\n$EndNodeData\n".encode(),
    ],
)
def test_the_way_that_text_is_saved_makes_no_difference(tmp_path, version, saved):
    assert_is_the_sample(read(tmp_path, saved(gmsh_file(version).decode()), "Pièce finale.MSH"))


def test_a_group_inside_the_domain_is_refused_only_as_a_side(tmp_path):
    domain = read(tmp_path, gmsh_file(4.1))
    smc.Problem(domain, 0, boundary={7: 1, "*": 0})
    with pytest.raises(ValueError, match=r"'weld' is not on the boundary.* x = \[1.  0.5\]"):
        smc.Problem(domain, 0, boundary={"weld": 1, "*": 0})


OLD = """$MeshFormat
2.2 0 8
$EndMeshFormat
{}$Nodes
3
1 0 0 0
2 1 0 0
3 0 1 0
$EndNodes
$Elements
{}
$EndElements
"""


def test_with_no_physical_group_the_entities_are_the_groups(tmp_path):
    domain = read(tmp_path, OLD.format("", "2\n1 1 2 0 4 1 2\n2 2 2 0 6 1 2 3"))
    assert (list(domain.named_sides()), list(domain.named_regions())) == (["4"], ["6"])


def test_groups_that_the_file_has_lost_draw_a_warning(tmp_path):
    names = '$PhysicalNames\n1\n2 1 "core"\n$EndPhysicalNames\n'
    with pytest.warns(UserWarning, match="SaveAll") as caught:
        assert not read(tmp_path, OLD.format(names, "1\n1 2 2 0 6 1 2 3")).named_regions()
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.msh", "", "it is empty"),
        ("a.msh", "hello\n", "does not begin with Gmsh's"),
        ("a.geo", "Point(1) = {0, 0, 0};", "not yet a mesh"),
        ("a.step", "ISO-10303-21;", "no format that ends in '.step'"),
        ("a.vtu", "<VTKFile", "cannot read it as vtu"),
        ("a.off", "OFF\n", "cut short"),
        ("a.msh", OLD.replace("2.2", "3.0"), "format 3. Save it as"),
        ("a.msh", OLD.format("", "1\n1 2 2 1 1 1 2 8"), "node 8, which it does not define"),
        ("a.msh", OLD.format("", "2\n1 2 2 1 1 1 2 3"), "the number of elements that it declares"),
        ("a.msh", OLD.format("", "1\n1 1 2 1 1 1 2"), "put the surfaces or volumes in one"),
        ("a.msh", OLD.format("", "1\n1 7 2 1 1 1 2 3 1 2"), "pyramids"),
        ("a.msh", OLD.format("", "900000000\n1 2 2 1 1 1 2 3"), "900,000,000 elements.* 200,000 cells at most"),
        ("a.msh", OLD.format("", "1\n1 2 2 1 1 1 2 3").replace("2 1 0 0", "2 1,5 0 0"), "'1,5' where a number"),
        ("a.msh", OLD.format("", "1\n1 2 2 1 1 1 2 3").replace("2 1 0 0", "1 1 0 0"), "node 1 twice"),
        ("a.msh", OLD.format("", "1\n1 2 2 1 1 1 2 3").replace("2 1 0 0", "2 nan 0 0"), "finite"),
        ("a.msh", OLD.format("", "1\n1 2 2 1 1 1 2 3").replace("2 1 0 0", "2 1 0 1"), "a surface in space"),
        ("a.inp", "*Node\n1, 0, 0\n*Element, type=SPRING1\n1, 1", "type 'SPRING1'"),
        ("a.inp", "*Instance, name=a\n1., 0., 0.\n*End Instance", r"places nodes by \*INSTANCE"),
        ("a.inp", "*Include, input=a.inp", "includes itself"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, name, data, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read(tmp_path, data, name)


def test_a_missing_file_is_not_found(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        Meshed(tmp_path / "nowhere.msh")


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [False, True])
def test_damage_raises_nothing_but_value_errors(tmp_path, version, binary):
    data, rng = gmsh_file(version, binary), np.random.default_rng(0)
    for length in range(0, len(data) - 1, 7):
        with pytest.raises(ValueError, match="part"):
            read(tmp_path, data[:length])
    refused = 0
    for place in rng.integers(len(data), size=150):
        try:
            read(tmp_path, data[:place] + bytes([rng.choice([45, 48, 57, 127, 255])]) + data[place + 1 :])
        except ValueError:
            refused += 1
    assert refused > 30


ABAQUS = """*Heading
** Two bricks for heat
*Part, name=Part-1
*Node
{nodes}
*Element, type=DC3D8
5, 1, 2, 5, 4,
7, 8, 11, 10
6, 2, 3, 6, 5, 8, 9, 12, 11
*Elset, elset="Côté acier", generate
5, 5, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Part-1-1, part=Part-1
*End Instance
*Elset, elset=_end, internal, instance=Part-1-1
6,
*Surface, type=ELEMENT, name=End
_END, S4
*Nset, nset=Floor, generate
1, 6
*End Assembly
"""


def test_abaqus_sets_and_surfaces_become_regions_and_sides(tmp_path):
    nodes = "\n".join(f"{n + 1}, {n % 3}., {n // 3 % 2}., {n // 6}." for n in range(12))
    domain = read(tmp_path, ABAQUS.format(nodes=nodes).replace("\n", "\r\n"), "bricks.inp")
    faces = np.array([[2, 0.5, 0.5], [0, 0.5, 0.5], [0.5, 0.5, 0], [1.5, 0.5, 0], [1.5, 0.5, 1]]).T
    assert held(domain.named_sides(), faces) == {"End": [0], "Floor": [2, 3]}
    assert held(domain.named_regions(), faces[:, :2]) == {"Côté acier": [1]}


def test_an_abaqus_file_of_second_order_has_a_round_hole():
    domain = Meshed(SAMPLES / "plate_hole_tri6.inp")
    angles = np.linspace(0, 6, 50)
    x = np.array([0.7 + 0.2 * np.cos(angles), 0.5 + 0.2 * np.sin(angles)])
    assert abs(domain.distance(x)).max() < 5e-5
    assert domain.named_sides()["hole"](x).all() and not domain.named_sides()["wall"](x).any()


@pytest.mark.parametrize("name", ["inclusion_tri6_v22.msh", "bored_block_tet10_v41.msh"])
def test_our_reader_agrees_with_meshios(name):
    ours, theirs = Meshed(SAMPLES / name), Meshed(meshio.read(SAMPLES / name, "gmsh"))
    x = np.random.default_rng(0).random((ours.dim, 500))
    assert ours.distance(x) == pytest.approx(theirs.distance(x), abs=1e-12)
    assert held(ours.named_sides(), x) == held(theirs.named_sides(), x)
    assert held(ours.named_regions(), x) == held(theirs.named_regions(), x)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.mesh", "a.xdmf"])
def test_other_formats_have_groups_by_number(tmp_path, name):
    points, triangles = rectangle(2, 1, width=2)
    cells = [("triangle", triangles), ("line", [[0, 1]])]
    mesh = meshio.Mesh(np.pad(points, [(0, 0), (0, 1)]), cells, cell_data={"tag": [[3, 4, 3, 4], [9]]})
    mesh.write(tmp_path / name)
    domain = Meshed(tmp_path / name, scale=10)
    assert held(domain.named_sides(), 10 * EDGE) == {"9": [0]}
    assert held(domain.named_regions(), 10 * INSIDE) == {"3": [0], "4": [1, 2]}
