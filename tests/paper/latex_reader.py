"""Read the equations and tables of the paper's LaTeX source as Python text."""

import re

# Applied in order, to source with its white space collapsed.
SPELLINGS = [
    (r"\\(begin|end)\{(split|array)\}(\{c+\})?|\\(noindent|left|right|hline|,)", " "),
    (r"\\equiv", "="),
    (r"\((t|t_0|r)\)", " "),
    (r"\\frac\{d\\(?:hat|vec)\{(\w)\}\}\{dt\}", r" rate_\1 "),
    (r"\\hat\{R\} \\cdot \\hat\{T\}", " R_T "),
    (r"\\vec\{r\} *\\cdot *\\vec\{r\}", " {r^2} "),
    (r"\\vec\{r\} *\\cdot *\\vec\{v\}", " s "),
    (r"\\vec\{v\} *\\cdot *\\vec\{v\}|v\^2", " w "),
    (r"\\vec\{(\w)\} *\\cdot *\\hat\{(\w)\}", r" \1_\2 "),
    (r"\\(?:hat|vec)\{(\w)\}", r" vec_\1 "),
    (r"p_(\d) *\(r, *s *\)", r" p\1 "),
    (r"p_2 *\(r, *x_(\d) *\)", r" p2_at(x\1) "),
    (r"q\^\{\((\d)\)\}", r" q\1 "),
    (r"q_(\d)", r" Q\1 "),
    (r"q('*)(?![\w'])", lambda match: f" q{len(match[1])} "),
    (r"\b([abmx])_(\d)", r" \1\2 "),
    (r"\\(alpha|beta|gamma|delta|epsilon|xi)", r" \1 "),
    (r"\bi\b", "I"),
    (r"\|(.*)\|", r" Abs(\1) "),
]
SYSTEMS = {"3.5", "3.17", "3.19", "3.20", "3.21", "5.1"}
TOKEN = re.compile(r"\\sqrt\[3\]|\\[a-z]+|[A-Za-z]\w*|\d+\.?\d*|\S")
FUNCTIONS = {r"\sqrt": "sqrt", r"\sqrt[3]": "cbrt", "Abs": "Abs", "p2_at": "p2_at"}


def respell(source):
    text = " ".join(source.split())
    for pattern, replacement in SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def to_python(text):
    return _sequence(TOKEN.findall(text.replace("\\\\", " ").strip(" ,.")))


def _sequence(tokens):
    text, after_factor = "", False
    while tokens and tokens[0] not in ")}":
        if tokens[0] in "+-=/":
            sign = tokens.pop(0)
            text += sign if sign == "/" or not after_factor else f" {sign} "
            after_factor = False
        elif tokens[0] == "^":
            tokens.pop(0)
            text += "**" + _factor(tokens)
        else:
            text += "*" * after_factor + _factor(tokens)
            after_factor = True
    return text


def _factor(tokens):
    token = tokens.pop(0)
    if token in "({":
        inside = _sequence(tokens)
        tokens.pop(0)
        return inside if inside.isidentifier() or inside.isdigit() else f"({inside})"
    if token == r"\frac":
        return f"({_factor(tokens)}/{_factor(tokens)})"
    if token in FUNCTIONS:
        argument = _factor(tokens)
        return FUNCTIONS[token] + (argument if argument[0] == "(" else f"({argument})")
    return token


def numbered_equations(source):
    """Each equation's number, counted as LaTeX counts, with its lines."""
    found = {}
    for section, body in enumerate(source.split(r"\section{")[1:], 1):
        blocks = re.findall(r"\\begin\{equation\}(.*?)\\end\{equation\}", body, re.DOTALL)
        for count, block in enumerate(blocks, 1):
            number, text = f"{section}.{count}", respell(block)
            lines = text.split("\\\\") if number in SYSTEMS else [text]
            found[number] = [to_python(line) for line in lines if line.strip()]
    return found


def coefficient_polynomials(source):
    blocks = re.findall(r"\$\s*(([ab])_(\d)\(r\) \\equiv.*?)\$", source, re.DOTALL)
    return {letter + index: [to_python(respell(block))] for block, letter, index in blocks}


def numeric_polynomials(source):
    blocks = re.findall(r"\\noindent\\\((.*?)=0\\\)", source, re.DOTALL)
    return [to_python(respell(block)) for block in blocks]


def tables(source):
    """Each table's headings and rows, as text, without the row numbers."""
    found = []
    for block in re.findall(r"\$\$(.*?)\$\$", source, re.DOTALL):
        lines = [line.split("&")[1:] for line in respell(block).split("\\\\") if line.strip()]
        found.append([[cell.strip() for cell in line] for line in lines])
    return found
