"""Draw the manual's images again: python docs/images/draw.py"""

import io
from pathlib import Path

from PIL import Image

import ripfold

HERE = Path(__file__).resolve().parent
IMAGES = {
    "joint": "oxys-fhla.png",
    "profile": "oxys-fhla-profile.png",
    "dotplot": "oxys-fhla-dotplot.png",
}


def main() -> None:
    result = ripfold.predict(HERE.parents[1] / "examples" / "oxys-fhla.fa")
    for kind, name in IMAGES.items():
        png = io.BytesIO()
        result.plot(kind).savefig(png, format="png", dpi=160)
        # A palette makes the files a few times smaller.
        image = Image.open(png).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
        image.save(HERE / name, optimize=True)


if __name__ == "__main__":
    main()
