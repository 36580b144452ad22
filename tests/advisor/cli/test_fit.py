import json
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor.cli.commands.fit import command
from advisor.cli.commands.record import command as record
from advisor.cli.models.load import parse_cases

RANDOM = np.random.default_rng(1)
ENDS = 100 * RANDOM.weibull(3, 60)
LIVES = {"duration": np.minimum(ENDS, 120), "failed": (ENDS < 120).astype(int)}
GAINS = RANDOM.gamma(0.54, 300, 500)
TIMES = 1.7e9 + 3600 * np.arange(501)
LEAK = {"timestamp": TIMES, "value": 1000 + np.append(0, np.cumsum(GAINS))}
STAIRS = {"timestamp": TIMES, "value": 1000 + np.cumsum(RANDOM.gamma(5 * RANDOM.poisson(0.15, 501), 20))}


@pytest.fixture
def fit(tmp_path):
    def run(kind, columns, *flags):
        path = tmp_path / "data.csv"
        rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
        path.write_text("\n".join([",".join(columns), *rows]))
        output = (
            CliRunner()
            .invoke(command, [*filter(None, [kind]), str(path), *flags], catch_exceptions=False)
            .stdout
        )
        return json.loads(output)[0] if "--json" in flags else output

    return run


@pytest.mark.slow
def test_gamma_on_a_rising_series_is_scipys_fit_to_its_increments(fit):
    found, (shape, _, scale) = fit("gamma", LEAK, "--json"), stats.gamma.fit(GAINS, floc=0)
    peer = stats.gamma(shape, scale=scale)
    assert (found["shape"], found["rate"], found["step_seconds"]) == pytest.approx(
        (shape, 1 / scale, 3600), 1e-4
    )
    assert found["log_likelihood"] == pytest.approx(peer.logpdf(GAINS).sum(), rel=1e-5)
    assert found["ks_p_value"] == pytest.approx(stats.kstest(GAINS, peer.cdf).pvalue, abs=0.003)
    assert fit("gamma", LEAK, "--json", "--step", "1d")["shape"] == pytest.approx(24 * shape, rel=1e-4)


def test_restarts_in_a_series_are_not_increments(fit):
    values = 1000 + np.concatenate([np.cumsum(life) for life in np.split(GAINS, 4)])
    found = fit("gamma", {"timestamp": TIMES[1:], "value": values}, "--json")
    assert (found["lives"], found["increments"]) == (4, 496)
    assert found["shape"] == pytest.approx(0.54, rel=0.15)


def test_noise_is_not_fitted_as_growth(fit):
    noise = np.random.default_rng(2).normal(0, 500, 501)
    flat = fit("gamma", {"timestamp": TIMES, "value": 9000 + noise}, "--json")
    assert (flat["verdict"], flat["shape"], flat["growth_per_second"]) == ("stable", None, 0)
    leaking = fit("gamma", LEAK | {"value": LEAK["value"] + 9000 + noise}, "--json")
    assert leaking["shape"] / leaking["rate"] == pytest.approx(GAINS.mean(), rel=0.1)


def test_auto_tells_steps_from_steady_growth(fit):
    assert fit("auto", LEAK, "--json")["distribution"] == "gamma"
    found = fit("auto", STAIRS, "--json")
    assert found["distribution"] == "shocks"
    assert 3600 * found["shocks"]["rate"] == pytest.approx(0.15, rel=0.25)


def test_weibull_agrees_with_scipy_and_advises(fit):
    found = fit("weibull", LIVES, "--json")
    data = stats.CensoredData.right_censored(LIVES["duration"], LIVES["failed"] == 0)
    assert (found["shape"], 0, found["scale"]) == pytest.approx(stats.weibull_min.fit(data, floc=0), rel=1e-4)
    assert found["shape_interval"][0] < found["shape"] < found["shape_interval"][1]
    assert found["policies"]["risk"]["restart_after"] == pytest.approx(37, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["weibull", "lognormal", "gamma", "exponential", "phase-type", "auto"])
def test_the_printed_line_is_the_fitted_distribution_as_a_model_file_takes_it(fit, kind):
    table = tomllib.loads(fit(kind, LIVES).splitlines()[-1])
    model = parse_cases({"model": "lifetime"} | table, "pasted")[0].model
    assert model.failure.mean() == pytest.approx(fit(kind, LIVES, "--json")["mean"], rel=1e-4)


def test_phase_type_has_the_phases_asked_for_in_canonical_form(fit):
    found = fit("phase-type", LIVES, "--json", "--phases", "5")
    assert len(found["initial"]) == 5
    assert sum(found["initial"]) == pytest.approx(1)
    assert found["rates"] == sorted(found["rates"])


def test_phase_type_from_a_density():
    flags = ["phase-type", "--density", 'kind = "gamma", shape = 2, rate = 4', "--json"]
    assert json.loads(CliRunner().invoke(command, flags).stdout)[0]["rates"] == pytest.approx(
        [4, 4], rel=0.03
    )


def test_kaplan_meier_restarts_at_one_of_the_crashes(fit):
    found = fit("kaplan-meier", LIVES, "--json")
    assert found["policies"]["interval"]["restart_after"] in found["ages"]
    assert found["survival"][-1] == pytest.approx(np.mean(ENDS >= 120))


def test_auto_answers_where_no_distribution_can_be_fitted(fit):
    censored, alike = {"duration": [24] * 5, "failed": [0] * 5}, {"duration": [24] * 5}
    assert "age gives no reason to restart" in fit("auto", censored)
    assert fit("auto", alike, "--json")["distribution"] == "constant"
    for columns, cause in (
        (censored, "censored"),
        (alike, "identical"),
        ({"duration": [3, 0]}, "above zero"),
    ):
        with pytest.raises(ValueError, match=f"data.csv: .*{cause}"):
            fit("weibull", columns)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "columns", "chart"),
    [
        ("gamma", LEAK, "Goodness of fit"),
        ("shocks", STAIRS, "Steps so far"),
        ("auto", LIVES, "Hazard"),
        ("kaplan-meier", LIVES, "Survival"),
    ],
)
def test_the_page_shows_the_fit_beside_the_data(fit, tmp_path, kind, columns, chart):
    fit(kind, columns, "--html", str(tmp_path / "fit.html"))
    assert chart in (tmp_path / "fit.html").read_text()


def test_a_warm_up_that_never_falls_is_not_lasting_growth(fit):
    found = fit("gamma", {"timestamp": TIMES, "value": 1000 + np.minimum(np.arange(501), 12) * 70}, "--json")
    assert (found["verdict"], found["shape"], found["growth_per_second"]) == ("stable", None, 0)


def test_identical_lives_are_named_whatever_is_fitted(fit):
    assert "identical age of 24" in fit("phase-type", {"duration": [24] * 5})


@pytest.mark.slow
def test_the_advice_names_the_distribution_that_it_rests_on(fit):
    skewed = {"duration": np.random.default_rng(4).lognormal(0, 0.5, 500)}
    assert fit("weibull", skewed, "--json")["advised_from"] == "lognormal"
    assert fit("lognormal", LIVES, "--json")["advised_from"] == "weibull"


@pytest.mark.slow
def test_lives_need_no_kind_and_the_answer_comes_first(fit):
    assert fit(None, LIVES, "--json") == fit("auto", LIVES, "--json") == fit("AUTO", LIVES, "--json")
    assert fit(None, LIVES).splitlines()[1].startswith("  Restart at age 3")
    assert "age gives no reason" in fit(None, {"duration": [3, 40, 9, 100, 22]}).splitlines()[1]


def test_a_misspelt_kind_is_not_taken_for_a_file():
    assert 'Did you mean "weibull"' in CliRunner().invoke(command, ["weibul", "lives.csv"]).stderr


@pytest.mark.slow
def test_the_cheapest_age_stands_beside_never_restarting(fit):
    found = fit(None, {"duration": 100 * np.random.default_rng(5).weibull(3, 2000)}, "--json")
    assert found["never"]["cost_rate"] == pytest.approx(10 / 89.3, rel=0.03)
    assert found["policies"]["interval"]["cost_rate"] < found["never"]["cost_rate"] / 2


def test_lives_with_their_requests_show_the_clock(fit):
    random = np.random.default_rng(6)
    served = np.round(1e6 * random.weibull(10, 15))
    columns = {"duration_s": served / random.lognormal(2, 0.7, 15), "requests": served}
    assert fit(None, columns, "--json")["favoured_clock"] == "work"


def test_a_leak_beside_its_requests_is_given_per_request(fit):
    served = np.cumsum(np.round(1000 * (1 + 0.8 * np.sin(TIMES * 2 * np.pi / 86_400))))
    noise = np.random.default_rng(7).normal(0, 1e6, 501)
    found = fit(
        None, {"timestamp": TIMES, "requests": served, "rss_bytes": 1e8 + 12_288 * served + noise}, "--json"
    )
    assert (found["favoured_clock"], found["growth_per_request"]) == ("work", pytest.approx(12_288, rel=0.02))


@pytest.mark.slow
def test_the_daemons_store_gives_the_fit_of_the_same_lives(fit, tmp_path):
    expected = fit("weibull", {"duration_s": 3600 * ENDS}, "--json")
    (config := tmp_path / "advisor.toml").write_text(
        'database = "advisor.db"\n[targets.web]\npidfile = "web.pid"'
    )
    flags = ["--config", str(config)]
    CliRunner().invoke(
        record, ["web", "--import", str(tmp_path / "data.csv"), *flags], catch_exceptions=False
    )
    for target in (["web"], ["--target", "web"]):
        (found,) = json.loads(CliRunner().invoke(command, ["weibull", *target, *flags, "--json"]).stdout)
        assert (found["target"], found["shape"]) == ("web", pytest.approx(expected["shape"], rel=1e-4))
    with pytest.raises(ValueError, match="no such index"):
        CliRunner().invoke(command, ["shocks", "web", *flags], catch_exceptions=False)
