"""Opens models: saved ones of either kind, and those of MATLAB and fuzzylite."""

from fis_hw.files.atomic import PathLike
from fis_hw.files.documents import read_json
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.exchange.formats import format_of, read_system
from fis_hw.model.exchange.importing import without_nan
from fis_hw.model.leakage import warn_of_leakage
from fis_hw.model.model import Model
from fis_hw.support.arguments import checked_arguments

ModelSource = Model | FixedModel | PathLike


@checked_arguments()
def load(path: PathLike) -> Model | FixedModel:
    """Read and check a file that `train` or `quantize` wrote, or a .fis or .fll file."""
    if form := format_of(path):
        return read_system(path, form)
    content = read_json(path)
    is_fixed = content.get("kind") == FixedModel.model_fields["kind"].default
    model = FixedModel.parse(content, path) if is_fixed else Model.parse(content, path)
    warn_of_leakage(model.model if isinstance(model, FixedModel) else model)
    return model


def resolve(source: ModelSource) -> Model | FixedModel:
    """The model itself, loaded if `source` is a path."""
    return source if isinstance(source, Model | FixedModel) else load(source)


def float_model(model: Model | FixedModel) -> Model:
    """The float model that hardware follows: it gives a number even where no rule fires."""
    return without_nan(model) if isinstance(model, Model) else model.model
