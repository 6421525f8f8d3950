import pytest

from skforecasters.storms import simulate_storms, storm_labels


@pytest.fixture(scope="session")
def data():
    return simulate_storms(3600, n_neutron=3, random_state=3)


@pytest.fixture(scope="session")
def labels(data):
    return storm_labels(data["dst"], lead=5)


@pytest.fixture(scope="session")
def sources():
    return {
        "neutron": ["neutron_1", "neutron_2", "neutron_3"],
        "muon": ["muon_1", "muon_2"],
    }


@pytest.fixture(scope="session")
def counts(data):
    return data.filter(regex="neutron|muon")
