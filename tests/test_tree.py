"""The decomposition tree."""

import pickle

import enumeration
import pytest
from energy_cases import reference_rows

from ripfold._input.structure import JointStructure, parse_structure
from ripfold._input.tree import decompose

TIGHTS = {"query-tight": "query", "target-tight": "target", "both-tight": "both", "bond": "bond"}


def parsed(text):
    n, m = map(len, text.split("&"))
    return parse_structure(text, n, m), n, m


@pytest.fixture(scope="module")
def cases():
    found = [(s, 6, 6) for s in enumeration.joint_structures(6, 6, min_hairpin=1)]
    found += [parsed(r["structure"]) for r in reference_rows("structures.jsonl") if "energy" in r]
    return [(structure, n, m, decompose(structure, n, m)) for structure, n, m in found]


def bases(node):
    spans = [(side, span) for side, span in enumerate((node.query, node.target)) if span]
    if node.kind == "pair":
        return [(side, base) for side, span in spans for base in span]
    return [(side, base) for side, (first, last) in spans for base in range(first, last + 1)]


def zero_based(span):
    return span[0] - 1, span[1] - 1


def test_children_partition_their_parent(cases):
    for _, n, m, tree in cases:
        assert (tree.nodes[0].query, tree.nodes[0].target) == ((1, n), (1, m))
        for node in tree.nodes:
            children = [tree.nodes[k] for k in node.children]
            assert bool(children) != (node.kind in ("bond", "pair", "unpaired"))
            assert all(child.depth == node.depth + 1 for child in children)
            if children:
                assert sorted(base for child in children for base in bases(child)) == bases(node)


def test_the_leaves_give_back_the_structure(cases):
    for structure, _, _, tree in cases:
        pairs = [node for node in tree.nodes if node.kind == "pair"]
        bonds = [node for node in tree.nodes if node.kind == "bond"]
        assert structure == JointStructure(
            tuple(sorted(zero_based(node.query) for node in pairs if node.query)),
            tuple(sorted(zero_based(node.target) for node in pairs if node.target)),
            tuple((node.query[0] - 1, node.target[0] - 1) for node in bonds),
        )
    assert len({tree for *_, tree in cases}) == len(cases)


def test_tight_pieces_are_those_of_the_definition(cases):
    for structure, _, _, tree in cases:
        found = [
            (TIGHTS[node.kind], zero_based(node.query), zero_based(node.target))
            for node in tree.nodes
            if node.kind in TIGHTS
        ]
        expected = enumeration.tights(structure)
        assert sorted(found) == sorted((kind, *box) for kind in expected for box in expected[kind])


def test_an_example():
    tree = decompose(*parsed("([.[).&(]..)]"))
    assert [(node.depth, node.kind, node.query, node.target) for node in tree.nodes] == [
        (0, "joint", (1, 6), (1, 6)),
        (1, "query-tight", (1, 5), (1, 6)),
        (2, "pair", (1, 5), None),
        (2, "double-tight", (2, 4), (1, 6)),
        (3, "bond", (2, 2), (6, 6)),
        (3, "right-tight", (3, 4), (1, 5)),
        (4, "unpaired", (3, 3), None),
        (4, "target-tight", (4, 4), (1, 5)),
        (5, "pair", None, (1, 5)),
        (5, "unpaired", None, (3, 4)),
        (5, "bond", (4, 4), (2, 2)),
        (1, "unpaired", (6, 6), None),
    ]
    assert "".join(node.symbol for node in tree.nodes) == "∇∘△∘"


def test_long_strands_need_no_recursion():
    tree = decompose(*parsed("(" * 1500 + "[" * 1500 + ")" * 1500 + "&" + "]" * 1500))
    assert max(node.depth for node in tree.nodes) >= 3000
    assert pickle.loads(pickle.dumps(tree)) == tree
