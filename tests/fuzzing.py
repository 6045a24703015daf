"""Seeded mutations of input files. SARMILL_FUZZ_ROUNDS sets how many are tried, SARMILL_FUZZ_SEED where they start.

for data in mutants(original, XML_MUTATORS):
    path.write_bytes(data)
    survives(read, path)
"""

import copy
import os
import random
import re

from lxml import etree

from sarmill.core.errors import InputError

ODD_VALUES = [
    *["", " ", "0", "-1", "1", "0.5", "1e-320", "1e308", "-1e308", "1e999", "nan", "inf", "9" * 30, "2147483648"],
    *["1 2", "1,5", "0x10", "abc", "\u0663", "é", "../../x", "%s{0}", "A" * 5000, "IW9", "S1Z", "GRD", "true"],
    *["0001-01-01T00:00:00", "9999-12-31T23:59:59", "1970-01-01T00:00:00", "2199-12-31T23:59:59.999999"],
    *["2021-02-30T00:00:00", "2016-12-31T23:59:60", "2021-04-01T05:26:22+14:00", "UTC=", "UTC=2199-01-01T00:00:00"],
]


def rounds(default=100):
    return int(os.environ.get("SARMILL_FUZZ_ROUNDS", default))


def flip_bytes(data, rng):
    """Change a few bytes, often near the ends, where formats keep their structure."""
    changed = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        near = rng.randrange(min(len(data), 1024))
        index = rng.choice([near, -1 - near, rng.randrange(len(data))])
        changed[index] = rng.choice([0, 255, rng.randrange(256), changed[index] ^ 1 << rng.randrange(8)])
    return bytes(changed)


def truncate(data, rng):
    return data[: rng.randrange(len(data))]


def splice(data, rng):
    """Drop, repeat or blank a run of bytes."""
    start = rng.randrange(len(data))
    run = data[start : start + rng.choice([1, 4, 64, 1024])]
    return data[:start] + rng.choice([b"", run * 2, bytes(len(run))]) + data[start + len(run) :]


def change_element(data, rng):
    """Remove, repeat, empty, rename, reverse or move an element, or every one of its name."""
    root = etree.fromstring(data)
    action = rng.randrange(6)
    for element in _some_of_one_name(list(root.iterdescendants("*")), rng):
        if action == 0:
            element.getparent().remove(element)
        elif action == 1:
            element.addnext(copy.deepcopy(element))
        elif action == 2:
            element.clear()
        elif action == 3:
            element.tag = "other"
        elif action == 4:
            element[:] = element[::-1]
        else:
            root.append(element)
    return etree.tostring(root)


def change_value(data, rng):
    """Give an element, or every one of its name, an odd value, a scaled one or one with another digit."""
    root = etree.fromstring(data)
    leaves = [element for element in root.iter("*") if (element.text or "").strip() or element.attrib]
    state = rng.getrandbits(32)
    for element in _some_of_one_name(leaves, rng):
        if (element.text or "").strip():
            element.text = odd_value(element.text, random.Random(state))
        else:
            name = rng.choice(element.keys())
            element.set(name, odd_value(element.get(name), rng))
    return etree.tostring(root)


def odd_value(text, rng):
    words = text.split() or [""]
    index, action = rng.randrange(len(words)), rng.randrange(3)
    digits = [match.start() for match in re.finditer(r"\d", words[index])]
    if action == 0 and digits:
        place = rng.choice(digits)
        words[index] = words[index][:place] + str(rng.randrange(10)) + words[index][place + 1 :]
    elif action == 1 and re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", words[index]):
        scaled = float(words[index]) * rng.choice([-1, 0, 1e-3, 0.5, 0.999, 1.001, 2, 1e3])
        words[index] = str(round(scaled) if words[index].isdigit() else scaled)
    else:
        words[index] = rng.choice(ODD_VALUES)
    return " ".join(words)


BYTE_MUTATORS = (flip_bytes, flip_bytes, truncate, splice)
XML_MUTATORS = (flip_bytes, truncate, splice, *[change_element] * 3, *[change_value] * 6)


def mutants(data, mutators=BYTE_MUTATORS, count=100):
    """Yield `rounds(count)` mutants of `data`. Each seed is printed, so a failing test's output ends with its own."""
    first = int(os.environ.get("SARMILL_FUZZ_SEED", 0))
    for seed in range(first, first + rounds(count)):
        print("mutant", seed)
        rng = random.Random(seed)
        yield rng.choice(mutators)(data, rng)


def survives(read, *arguments):
    """Return the result, or None for an InputError that gives a file and a cause. Other errors fail the test."""
    try:
        return read(*arguments)
    except InputError as error:
        refusal = error
    assert refusal.source
    assert refusal.cause
    return None


def _some_of_one_name(elements, rng):
    """Every name is as likely as any other, or long lists would take all the mutations."""
    name = rng.choice(sorted({element.tag for element in elements}))
    named = [element for element in elements if element.tag == name]
    return named if rng.random() < 0.3 else [rng.choice(named)]
