"""The agent without SimPy, a clock or a network; and its fast parts beside its plain ones."""

import copy

import numpy as np
import pytest

from ddgd.agents.agent import Agent
from ddgd.agents.inbox import Inbox
from ddgd.agents.inboxes import WholeRoundInbox
from ddgd.agents.outbox import FlexibleOutbox, Outbox, WholeRoundOutbox
from ddgd.agents.steps import CachedSteps, Steps
from ddgd.core.saving import restored, saved
from ddgd.network.ports import Listeners
from ddgd.network.sequences import OwnLinks
from ddgd.scenarios.building.objects import Objects
from ddgd.scenarios.execution import build

SCENARIO = {"graph": {"kind": "random", "agents": 5, "links": 9}, "problem": {"start": 0.5}}


@pytest.fixture(scope="module")
def experiment():
    return build(SCENARIO, None, Objects())


def agents_of(experiment):
    rule, layout = experiment.rule, experiment.layout
    for number, x in enumerate(experiment.problem.start):
        links, local = OwnLinks(number, experiment.weights, None), experiment.local(number)
        inbox, outbox = Inbox(links.row_of_a(0), layout, False), Outbox(*links.shares(0), layout, False)
        yield Agent(rule, layout, experiment.steps, local, inbox, outbox, rule.start(x, local))


def play_round(experiment, agents, k):
    payloads, topology = [agent.send() for agent in agents], experiment.topology
    for agent, links in zip(agents, topology.in_links, strict=True):
        agent.update(k + 1, [(k, k, slot, k, payloads[j]) for slot, j in enumerate(topology.senders[links])])


def test_agents_that_are_handed_their_mail_follow_4a_and_4b(experiment):
    agents, epsilon = list(agents_of(experiment)), experiment.epsilon
    A, B, x = experiment.weights.A.toarray(), experiment.weights.B.toarray(), experiment.problem.start
    y = np.zeros_like(x)
    for k in range(30):
        play_round(experiment, agents, k)
        step = experiment.steps.scale / np.sqrt(k + 1)
        x, y = A @ x + epsilon * y - step * experiment.problem.stacked().gradient(x, k), x - A @ x + B @ y - epsilon * y
    assert np.allclose([agent.state.x for agent in agents], x, rtol=0, atol=1e-13)
    assert np.allclose([agent.state.y for agent in agents], y, rtol=0, atol=1e-13) and abs(y).max() > 1e-3


def test_an_agent_is_plain_data(experiment):
    agents = list(agents_of(experiment))
    play_round(experiment, agents, 0)
    twins = [restored(new, copy.deepcopy(saved(old))) for new, old in zip(agents_of(experiment), agents, strict=True)]
    for each in (agents, twins):
        play_round(experiment, each, 1)
    assert [twin.shared for twin in twins] == [agent.shared for agent in agents]


@pytest.mark.parametrize("slots", [0, 1, 4])
def test_the_whole_round_inbox_gives_the_plain_ones_sums(experiment, slots):
    rng, layout = np.random.default_rng(slots), experiment.layout
    weights = rng.dirichlet(np.ones(slots + 1))
    plain, fast = Inbox(weights, layout, False), WholeRoundInbox(weights, layout, 0.3)
    for k in range(5):
        own, *payloads = (row.tobytes() for row in rng.normal(size=(slots + 1, layout.width)))
        mail = [(9 * k + 5, 9 * k + slot, slot, k, payloads[slot]) for slot in rng.permutation(slots).tolist()]
        sums = [inbox.mix(9 * k + 8, own, 0.3, mail, ()) for inbox in (plain, fast)]
        assert np.allclose(*sums, rtol=0, atol=1e-14)
        assert [sorted(each) for each in plain.last_use(mail)] == list(fast.last_use(mail))
    assert plain.mean_ages().tolist() == fast.mean_ages().tolist()


@pytest.mark.parametrize("running_sums", [False, True])
def test_the_flexible_outbox_splits_as_the_plain_one_where_all_listen(experiment, running_sums):
    listeners = Listeners([1, 1, 1], np.full(3, 0.25), 0.25)
    plain, flexible = (kind(*listeners[1:], experiment.layout, running_sums) for kind in (Outbox, FlexibleOutbox))
    for shared in np.random.default_rng(0).normal(size=(4, experiment.layout.width)):
        payload = plain.split(shared.tobytes(), None, None)
        assert flexible.split(shared.tobytes(), listeners, None) == [(payload, len(payload))] * 3
        assert flexible.kept == plain.kept == 0.25


def test_the_whole_round_outbox_splits_as_the_plain_one(experiment):
    column = np.full(3, 0.2), 0.4, experiment.layout
    plain, fast = Outbox(*column, False), WholeRoundOutbox(*column)
    for shared in np.random.default_rng(0).normal(size=(4, experiment.layout.width)):
        assert fast.split(shared.tobytes(), None, None) == plain.split(shared.tobytes(), None, None)
        assert fast.kept == plain.kept == 0.4


def test_cached_steps_are_the_plain_ones():
    cached = CachedSteps(plain := Steps(0.1, 0.5, 10))
    for k, *when in [(0, 0, 10, 0), (1, 10, 35, 0), (1, 10, 35, 7), (2, 10, 35, 0), (1, 10, 35, 0)]:
        assert cached.at(k) == plain.at(k) and cached.earned(*when) == plain.earned(*when)
