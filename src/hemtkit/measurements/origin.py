"""Whether a file's comments say that its data are made up."""

import re

# "Synthetic" alone, or before a word for data or a device. Before a material it describes the sample.
_SYNTHETIC = re.compile(
    r"(?im)(?<!not )(?<!non-)\bsynthetic\b(?=[ \t]*($|[^\w\s-])|[ \t]+(-|from|by|for|and|not)\s"
    r"|([ \t_-]+(?!diamond|substrate|sapphire|quartz|silica|air\b|on\b)[\w.]+){0,3}?[ \t_-]+"
    r"(data|measure|s.?param|sweep|curve|i-?v\b|noise|file|set\b|test|example|model|device|p?hemt|\w*fet\b|transistor))"
)


def says_synthetic(comments: str) -> bool:
    """Return whether comments call the data synthetic, as "a synthetic diamond substrate" does not."""
    return "synthetic" in comments.lower() and _SYNTHETIC.search(comments) is not None
