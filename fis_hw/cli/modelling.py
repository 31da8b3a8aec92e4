"""The commands that train a model and use it in software."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli import options, reading
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
@with_options_of(reading.options)
def train(
    data: options.DataFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.json", help="Where to save the model.")
    ],
    exog: options.Exog = None,
    method: options.Method = None,
    cluster: options.Cluster = None,
    tuner: options.Tuner = None,
    search: options.Search = None,
    max_lag: options.MaxLag = None,
    lags: options.Lags = None,
    horizon: options.Horizon = 1,
    strategy: options.Strategy = None,
    rules: options.Rules = None,
    max_rules: options.MaxRules = None,
    holdout: options.Holdout = None,
    test: options.Test = None,
    seed: options.Seed = 0,
    as_json: Json = False,
    **how: Any,
) -> None:
    """Fit a model, on all rows unless some are held back."""
    from fis_hw.api.training import train_and_score

    trained = train_and_score(
        data,
        output,
        exog=exog,
        method=method,
        cluster=cluster,
        tuner=tuner,
        search=search,
        max_lag=max_lag,
        lags=lags,
        horizon=horizon,
        strategy=strategy,
        rules=rules,
        max_rules=max_rules,
        holdout=holdout,
        test=test,
        seed=seed,
        **how,
    )
    show(trained, as_json=as_json)


@commands.command()
@with_options_of(reading.options)
def predict(
    model: options.ModelFile,
    data: options.DataFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the CSV here.")
    ] = None,
    rolling: Annotated[
        bool, typer.Option("--rolling", help="Forecast from every row with a full history.")
    ] = False,
    as_json: Json = False,
    **how: Any,
) -> None:
    """Forecast from the end of the data, as CSV."""
    prediction = fis_hw.predict(model, data, output, rolling=rolling, **how)
    if as_json or output is None:
        show(prediction, as_json=as_json)


@commands.command()
@with_options_of(reading.options)
def evaluate(
    model: options.ModelFile,
    data: options.DataFile,
    holdout: options.Holdout = None,
    test: options.Test = None,
    as_json: Json = False,
    **how: Any,
) -> None:
    """Show errors by horizon, beside two simple forecasters."""
    show(fis_hw.evaluate(model, data, holdout=holdout, test=test, **how), as_json=as_json)


@commands.command()
def explain(model: options.ModelFile, as_json: Json = False) -> None:
    """Print the rules in words, in the data's units."""
    show(fis_hw.explain(model), as_json=as_json)
