"""The commands that show a run in a browser or as a GIF."""

from pathlib import Path
from typing import Annotated

import typer

from .options import RunFolder, Scenario, Settings
from .terminal import say, say_paragraph

Since = Annotated[float | None, typer.Option(metavar="TIME", help="Start at this time.")]
Until = Annotated[float | None, typer.Option(metavar="TIME", help="End at this time.")]
Simple = Annotated[bool, typer.Option("--simple", help="Open with only the network, one chart and the controls.")]


def view(
    run: RunFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE.html", help="By default, RUN/view.html.")] = None,
    since: Since = None,
    until: Until = None,
    agents: Annotated[
        list[str] | None, typer.Option("--agent", metavar="A", help="Follow only this agent; repeat for more.")
    ] = None,
    coordinates: Annotated[
        list[int] | None,
        typer.Option("--coordinate", metavar="N", help="Show this entry of x; repeat for more. By default, 0 to 3."),
    ] = None,
    max_events: Annotated[
        int | None, typer.Option(metavar="N", help="End the page after this many events. By default, 100,000.")
    ] = None,
    simple: Simple = False,
) -> None:
    """Write a run as one HTML file, to play and step through offline."""
    from .. import inspector

    out = out or run / "view.html"
    page = inspector.view(
        run, out, since=since, until=until, agents=agents, coordinates=coordinates, max_events=max_events, simple=simple
    )
    for note in page.notes:
        say_paragraph(note)
    say(f"The page is {out} ({out.stat().st_size / 1e6:.1f} MB). Open it in a browser.")


def gif(
    run: RunFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE.gif", help="By default, RUN/run.gif.")] = None,
    since: Since = None,
    until: Annotated[
        float | None, typer.Option(metavar="TIME", help="End at this time. By default, about 12 updates later.")
    ] = None,
    coordinate: Annotated[int, typer.Option(metavar="N", help="Show this entry of x.")] = 0,
    seconds: Annotated[float, typer.Option(metavar="S", help="How long the GIF plays.")] = 8.0,
) -> None:
    """Save a stretch of a run as an animated GIF, for slides."""
    from ..inspector.viewer.gif import save_gif

    path = save_gif(run, out or run / "run.gif", since=since, until=until, coordinate=coordinate, seconds=seconds)
    say(f"The GIF is {path} ({path.stat().st_size / 1e6:.1f} MB).")


def lab(
    scenario: Scenario = "lesson-3",
    settings: Settings = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="With 0, any free port.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    simple: Simple = False,
) -> None:
    """Change a scenario by hand in a browser, and see each new run at once."""
    import sys
    import threading
    import webbrowser

    from ..inspector.lab.scenario import LabScenario
    from ..inspector.lab.server import serve
    from ..scenarios.schema.loading import parse_settings

    def announce(address: str) -> None:
        say(address)
        say("The lab is at that address, for this computer only. Ctrl-C ends it.")
        sys.stdout.flush()
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(LabScenario.open(scenario, parse_settings(settings or ())), port, simple, announce)
