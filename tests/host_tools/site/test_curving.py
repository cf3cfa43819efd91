"""Against reports RA2007-3-1 (2.21.6 and 2.8.2.1) and TTSB-ROR-20-10-001 (1.15.4 and 2.1.8)."""

import pytest

from host_tools.site import curving


@pytest.mark.parametrize(
    ("height_m", "bogie_to_body", "sway_m_s2", "km_h"),
    [
        (1.894, 0.378, 0.981, 106),
        (1.894, 0.378, 0, 122),
        (1.955, 0.330, 0.981, 104),
        (1.821, 0.493, 0, 123),
        (1.688, 0.391, 0.981, 112),
    ],
)
def test_amagasakis_overturning_speeds(height_m, bogie_to_body, sway_m_s2, km_h):
    m_s = curving.overturning_speed_m_s(304, 0.097, 1.12, height_m, 0.49, bogie_to_body, sway_m_s2)
    assert 3.6 * m_s == pytest.approx(km_h, abs=0.6)
    if sway_m_s2:  # and with the assumed bogies, which are all that a site file gives
        assert curving.overturns_at_km_h(1067, 304, 97, height_m) == pytest.approx(km_h, abs=1)


@pytest.mark.parametrize(
    ("radius_m", "cant_mm", "height_m", "at_gauge_km_h", "at_contact_km_h"),
    [
        (429.28, 64.6, 1.366, 140.4, 144.3),
        (426.21, 64.5, 1.366, 139.9, 143.8),
        (397.80, 74.0, 1.366, 136.8, 140.4),
        (395.17, 71.9, 1.366, 136.0, 139.6),
        (306, 90, 1.433, 119.4, 122.2),
        (306, 90, 1.662, 110.5, 113.0),
    ],
)
def test_xinmas_overturning_speeds(radius_m, cant_mm, height_m, at_gauge_km_h, at_contact_km_h):
    for width_m, km_h in ((1.067, at_gauge_km_h), (1.132, at_contact_km_h)):
        m_s = curving.overturning_speed_m_s(radius_m, cant_mm / 1000, width_m, height_m, 0.5, 0.41)
        assert 3.6 * m_s == pytest.approx(km_h, abs=0.3)
    from_a_site_km_h = curving.overturns_at_km_h(1067, radius_m, cant_mm, height_m)
    assert from_a_site_km_h == pytest.approx(at_contact_km_h, abs=1)


def test_amagasakis_cant_at_its_limit():
    """The report goes by the gauge, where we go by the contact width, which is 53 mm more."""
    assert curving.deficiency_mm(1067 - 53, 304, 97, 70) == pytest.approx(38.4, abs=0.2)
