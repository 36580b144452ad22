"""Builds dashboard.json: `python deploy/grafana/dashboard.py > deploy/grafana/dashboard.json`."""

from collections.abc import Mapping, Sequence

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from advisor.output.metrics import catalogue as m

UID = "rejuvenation-advisor"
SOURCE = models.DataSourceRef(type_val="prometheus", uid="${datasource}")
# Grafana's own escaping spoils names with quotes in them. PromQL takes what is between backticks as it is.
NAME = "target=`${target:raw}`"
TARGET = NAME + ",instance=`${instance:raw}`"
INDEX = TARGET + ",index=`${index:raw}`"
SCRAPED = f"max({m.DUE}{{{TARGET}}})"
"""Has a value whenever the chosen target is exported."""
PRESENT = "5m"
"""The dashboard's range ends in the future, where nothing is found. This makes a panel end now."""
Panel = stat.Panel | table.Panel | timeseries.Panel
Column = tuple[str, list[models.DynamicConfigValue]]
"""A query and its style."""
Columns = Mapping[str, Column]
Mapped = models.ValueMap | models.RangeMap | models.RegexMap | models.SpecialValueMap


def query(expression: str, name: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).expr(expression).ref_id(name).legend_format(name).range()


def settings(**values: object) -> list[models.DynamicConfigValue]:
    return [models.DynamicConfigValue(name.replace("__", "."), value) for name, value in values.items()]


def steps(base: str, above: Mapping[float, str] | None = None) -> dashboard.ThresholdsConfig:
    levels = [models.Threshold(level, colour) for level, colour in (above or {}).items()]
    mode = models.ThresholdsMode.ABSOLUTE
    return dashboard.ThresholdsConfig().mode(mode).steps([models.Threshold(None, base), *levels])


def words(*meanings: tuple[str, str]) -> list[Mapped]:
    """Shows 0, 1, 2 and so on as these words, in these colours."""
    options = {str(n): models.ValueMappingResult(text, colour) for n, (text, colour) in enumerate(meanings)}
    return [models.ValueMap(options)]


def tile(title: str, expression: str) -> stat.Panel:
    panel = stat.Panel().title(title).datasource(SOURCE).time_from(PRESENT).span(6).height(4)
    panel.with_target(query(expression, title).instant()).thresholds(steps("text")).no_value("No data")
    return panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))


def count(title: str, series: str, colour: str) -> stat.Panel:
    """Shows 0 only while some advisor is being scraped."""
    expression = f"count(count by (instance, target) ({series})) or 0 * count({m.DUE})"
    return tile(title, expression).thresholds(steps("text", {1: colour}))


def time_tile(title: str, series: str, labels: str, all_clear: str) -> stat.Panel:
    """A time, or why there is none. `all_clear` needs fresh advice that says so, not a mere lack of data."""
    cases = (
        f"1000 * min({series})",
        f"max({m.STALE}{{{TARGET}}}) == 1",
        f'0 * (max({m.VERDICT}{{{labels},verdict!="learning"}}) == 1)',
        f'2 * (max({m.VERDICT}{{{labels},verdict="learning"}}) == 1)',
    )
    reasons = words((all_clear, "green"), ("Stale advice", "red"), ("Learning", "blue"))
    return tile(title, " or ".join(cases)).mappings(reasons)


def label_tile(title: str, series: str, label: str) -> stat.Panel:
    """Shows the label of the series that is 1."""
    expression = f"max by ({label}) ({series}) == 1"
    panel = tile(title, expression).text_mode(styles.BigValueTextMode.NAME)
    return panel.targets([query(expression, label.title()).instant().legend_format(f"{{{{{label}}}}}")])


def table_of(title: str, labels: Sequence[str], columns: Columns, order: str) -> table.Panel:
    """A row for each value of these labels."""
    panel = table.Panel().title(title).datasource(SOURCE).time_from(PRESENT).span(8).height(7)
    for name, (expression, style) in columns.items():
        panel.with_target(query(expression, name).instant().format(PromQueryFormat.TABLE))
        panel.override_by_name(name, style)
    # Grafana puts the query's name after "Value" only if the panel has several queries.
    names = {f"Value #{name}" if len(columns) > 1 else "Value": name for name in columns}
    names |= {label: label.title() for label in labels}
    for kind, options in {
        "merge": {},
        "organize": {"excludeByName": {"Time": True}, "renameByName": names},
        "sortBy": {"sort": [{"field": order}]},
    }.items():
        panel.with_transformation(models.DataTransformerConfig(id_val=kind, options=options))
    return panel


def fleet_table() -> table.Panel:
    by = "by (instance, target)"
    worst = f'2 * {m.VERDICT}{{verdict="aging"}} > 0 or {m.VERDICT}{{verdict="learning"}}'
    coloured, never = {"type": "color-text"}, {"unit": "dateTimeFromNow", "noValue": "-"}
    verdicts = words(("stable", "green"), ("learning", "blue"), ("aging", "orange"))
    columns = {
        "Verdict": (f"max {by} ({worst})", settings(mappings=verdicts, custom__cellOptions=coloured)),
        "Restart": (f"1000 * min {by} ({m.RECOMMENDED})", settings(**never)),
        "Earliest crash": (f'1000 * min {by} ({m.CRASH_TIME}{{bound="earliest"}})', settings(**never)),
        "Fullest index": (f"max {by} ({m.USAGE})", settings(unit="percentunit", decimals=0)),
        "Advice": (
            f"max {by} ({m.STALE})",
            settings(mappings=words(("fresh", "text"), ("stale", "red")), custom__cellOptions=coloured),
        ),
        # Grafana sorts an empty cell before the earliest time, so the order has a hidden column.
        "Order": (
            f"min {by} ({m.RECOMMENDED}) or 1e10 - max {by} ({m.USAGE}) or 1e11 + max {by} ({m.DUE})",
            settings(custom__hidden=True),
        ),
    }
    panel = table_of("Targets, the most urgent first", ("target", "instance"), columns, "Order")
    chosen = "&".join(
        f"var-{one}=${{__data.fields.{one.title()}:percentencode}}" for one in ("target", "instance")
    )
    link = {"title": "Show its forecast", "url": f"/d/{UID}?{chosen}&${{datasource:queryparam}}"}
    return panel.override_by_name("Target", settings(links=[link])).span(24).height(10)


def latest(series: str) -> str:
    """Its value at the last scrape, or 0 if it was absent then. The same at every step, even future ones."""
    return f"last_over_time((max({series}) or 0 * {SCRAPED})[$__range:2m] @ end())"


def path_to_limit(bound: str) -> str:
    """A straight line from the present usage to the limit, reached at that bound of the forecast."""
    now = f"scalar({latest(f'{m.ADVICE_TIME}{{{TARGET}}}')})"
    usage = f"scalar({latest(f'{m.USAGE}{{{INDEX}}}')})"
    crash = latest(f'{m.CRASH_TIME}{{{INDEX},bound="{bound}"}}')
    return f"{usage} + (1 - {usage}) * ((time() - {now}) / ({crash} - {now} > 0) >= 0 <= 1)"


def graph(title: str, **series: str) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).datasource(SOURCE).span(12).height(8).min(0)
    panel.legend(common.VizLegendOptions().show_legend(True).placement(styles.LegendPlacement.BOTTOM))
    return panel.targets([query(expression, name) for name, expression in series.items()])


def forecast() -> timeseries.Panel:
    paths = {bound: path_to_limit(bound) for bound in ("earliest", "median", "latest")}
    panel = graph("Forecast for $index, as a share of its limit", used=f"max({m.USAGE}{{{INDEX}}})", **paths)
    panel.description("The limit is reached between earliest and latest in 9 cases of 10.")
    panel.unit("percentunit").axis_soft_max(1.05).thresholds(steps("transparent", {1: "red"}))
    panel.thresholds_style(common.GraphThresholdsStyleConfig().mode(styles.GraphTresholdsStyleMode.LINE))
    orange, dashed = {"mode": "fixed", "fixedColor": "orange"}, {"fill": "dash", "dash": [6, 6]}
    panel.override_by_regexp("earliest|latest", settings(color=orange, custom__lineStyle=dashed))
    return panel.override_by_name("median", settings(color=orange, custom__lineWidth=2)).span(24).height(10)


def model_panels() -> list[Panel]:
    """What was fitted, and what to expect of each policy beside `never`."""

    def by_policy(metric: m.Metric, labels: str, unit: str, scale: str = "") -> Column:
        return f"{scale}max by (policy) ({metric}{{{labels}}})", settings(unit=unit, noValue="-")

    parameters = {"Estimate": (f"max by (parameter) ({m.FIT_PARAMETER}{{{INDEX}}})", settings(unit="sci"))}
    costs = {
        "Restart at age": by_policy(m.RESTART_AGE, INDEX, "s"),
        "Lives that crash": by_policy(m.CRASH_PROBABILITY, INDEX, "percentunit"),
        "Cost a day": by_policy(m.COST, INDEX, "short", "86400 * "),
    }
    service = {
        "Availability": by_policy(m.AVAILABILITY, TARGET, "percentunit"),
        "Requests lost": by_policy(m.LOSS, TARGET, "percentunit"),
        "Response time": by_policy(m.RESPONSE_TIME, TARGET, "s"),
    }
    service["Availability"][1].extend(settings(decimals=4))
    return [
        label_tile("Model", f"{m.FIT_MODEL}{{{INDEX}}}", "model"),
        label_tile("Ages with", f"{m.FAVOURED_CLOCK}{{{INDEX}}}", "clock"),
        tile("Growth a day", f"86400 * max({m.GROWTH}{{{INDEX}}})").unit("sishort"),
        tile("Growth a request", f"max({m.GROWTH_PER_REQUEST}{{{INDEX}}})").unit("sishort"),
        table_of("Fitted parameters", ["parameter"], parameters, "Parameter"),
        table_of("Cost of each policy", ["policy"], costs, "Cost a day"),
        table_of("Service under each policy", ["policy"], service, "Policy"),
    ]


def choice(name: str, series: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(name.title()).datasource(SOURCE)
    variable.query(f"label_values({series}, {name})").sort(models.VariableSort.ALPHABETICAL_ASC)
    return variable.refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)


def build() -> models.Dashboard:
    board = dashboard.Dashboard("Rejuvenation advisor").uid(UID).tags(["rejuvenation"])
    board.time("now-2d", "now+2d").refresh("1m").timezone("browser")
    board.with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
    board.with_variable(choice("target", f"{m.DUE}"))
    board.with_variable(choice("instance", f"{m.DUE}{{{NAME}}}"))
    board.with_variable(choice("index", f"{m.VERDICT}{{{TARGET}}}"))
    restart, crash = f"{m.RECOMMENDED}{{{TARGET}}}", f'{m.CRASH_TIME}{{{INDEX},bound="median"}}'
    levels = {"level": m.LEVEL, "limit": m.LIMIT, "restart level": m.RESTART_LEVEL}
    rows: dict[str, list[Panel]] = {
        "Fleet": [
            count("Due now", f"{m.DUE} == 1", "red"),
            count("Restart within a day", f"{m.RECOMMENDED} - time() < 86400", "orange"),
            count("Aging", f'{m.VERDICT}{{verdict="aging"}} == 1', "yellow"),
            count("Stale or unreadable", f"{m.STALE} == 1 or {m.COLLECTOR_SUCCESS} == 0", "red"),
            fleet_table(),
        ],
        "$target": [
            label_tile("Verdict on $index", f"{m.VERDICT}{{{INDEX}}}", "verdict"),
            time_tile("Restart", restart, TARGET, "Not needed").unit("dateTimeAsLocal"),
            time_tile("Likely crash", crash, INDEX, "None in sight").unit("dateTimeFromNow"),
            tile("Crashes recorded", f'max({m.LIVES}{{{TARGET},outcome="crash"}}) or 0 * {SCRAPED}'),
            forecast(),
            graph(
                "Level of $index", **{name: f"max({metric}{{{INDEX}}})" for name, metric in levels.items()}
            ).unit("sishort"),
            graph("Time left", restart=f"min({restart}) - time()", crash=f"min({crash}) - time()").unit("s"),
        ],
        "Model of $index": model_panels(),
    }
    number = 0
    for title, panels in rows.items():
        board.with_row(dashboard.Row(title).id(number := number + 1))
        for panel in panels:
            board.with_panel(panel.id(number := number + 1))
    built = board.build()
    # Grafana 10 keys variables by id, and the SDK gives them all the same one.
    for variable in built.templating.list_val or ():
        variable.id_val = variable.name
    return built


if __name__ == "__main__":
    print(JSONEncoder(sort_keys=True, indent=2).encode(build()))
