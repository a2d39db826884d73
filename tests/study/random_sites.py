"""Random visits, as the settings that trial.c reads. How often a trouble comes is a guess."""

import math

TROUBLE_SHARE = 0.2
BEACON_S = 0.1024


def between(draw, low, high):
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def either_sign(draw, low, high):
    return draw.choice([-1, 1]) * draw.uniform(low, high)


def clean(draw):
    """An access point in sight, in a hall with three reflections, and nothing else amiss."""
    chains = draw.choice([1, 2, 2, 3, 4, 4, 4, 5, 6, 7, 8, 8])
    site = {"seed": draw.getrandbits(31), "beacons": 200, "tau_r_ns": between(draw, 60, 300),
            "snr_db": draw.uniform(25, 50), "direct_db": draw.uniform(-6, 6), "chains": chains,
            "step_m": draw.uniform(0.03, 0.1), "ppm": draw.uniform(-20, 20)}
    for n in range(chains):
        site[f"chain_db{n}"] = draw.uniform(-2, 2)
    for n, (earliest, latest) in enumerate([(3, 15), (15, 60), (40, 120)]):
        site[f"echo_ns{n}"] = draw.uniform(earliest, latest)
        site[f"echo_db{n}"] = site["direct_db"] - 3 * n - draw.uniform(6, 12)
    return site


def shade(draw, site):
    walk_s, share = site["beacons"] * BEACON_S, draw.uniform(0.2, 0.5)
    start_s = draw.uniform(0, 1 - share) * walk_s
    return {"shade_db": draw.uniform(6, 20), "shade_from_s": start_s,
            "shade_until_s": start_s + share * walk_s}


# Each gives what it adds to a site.
TROUBLES = {
    "A body in the way": shade,
    "A near access point": lambda draw, site: {"distance_m": between(draw, 5, 20)},
    "A distant sender": lambda draw, site: {
        "overlaid_share": draw.uniform(0.05, 0.3), "overlay_db": draw.uniform(0, 20)},
    "Wide frames": lambda draw, site: {
        "legacy_mhz": draw.choice([40, 80, 160]),
        **draw.choice([{"ht_mhz": 40}, {"vht_mhz": 80}, {"vht_mhz": 160}])},
    "Steered frames": lambda draw, site: {
        draw.choice(["steered_ht_mhz", "steered_legacy_mhz"]): 20},
    "A spur": lambda draw, site: {
        "spur_hz": either_sign(draw, 0.3e6, 8e6), "spur_db": draw.uniform(0, 20)},
    "A narrow interferer": lambda draw, site: {
        "interferer_hz": either_sign(draw, 0.5e6, 8e6), "interferer_db": draw.uniform(0, 15),
        "interferer_width_hz": between(draw, 100e3, 2e6)},
    "A DC blocker": lambda draw, site: {"dc_blocker_hz": between(draw, 10e3, 200e3)},
    "Droop and ripple": lambda draw, site: {
        "droop_db": draw.uniform(0.5, 3), "ripple_db": draw.uniform(0.02, 0.3),
        "ripple_ns": draw.uniform(100, 600)},
    "A gain step": lambda draw, site: {
        "gain_step_db": either_sign(draw, 3, 10),
        "gain_step_s": draw.uniform(0.2, 0.8) * site["beacons"] * BEACON_S},
    "A cheap transmitter": lambda draw, site: {
        "backoff_db": 6, "phase_noise_deg": 2, "iq_image_db": -32, "filter_hz": 10e6},
}

TAILS = {
    "A gradual onset": lambda draw, site: {"rise_ns": draw.uniform(0.1, 0.6) * site["tau_r_ns"]},
    "Two slopes": lambda draw, site: {
        "early_ns": draw.uniform(20, 45), "early_db": draw.uniform(0, 12)},
    "A power law": lambda draw, site: {
        "power_law": draw.uniform(2.5, 6), "tau_r_ns": between(draw, 30, 120)},
    "An abrupt end": lambda draw, site: {"end_ns": draw.uniform(3, 7) * site["tau_r_ns"]},
    "A sparse tail": lambda draw, site: {"sparse_ns": between(draw, 20, 120)},
    "A far echo": lambda draw, site: {
        "echo_ns3": draw.uniform(400, 2500), "echo_db3": draw.uniform(-25, -10)},
}

# Not part of an ordinary site.
EXTREMES = {
    "Out of sight": lambda draw, site: {
        "direct_db": -math.inf, "echo_db0": -100, "echo_db1": -100, "echo_db2": -100},
    "A faint chain": lambda draw, site: {"chains": 2, "chain_db1": either_sign(draw, 8, 35)},
    "Close antennas": lambda draw, site: {"spacing": draw.uniform(0.2, 0.4)},
    "A droop of 3 to 10 dB": lambda draw, site: {
        "droop_db": draw.uniform(3, 10), "chains": draw.choice([1, 1, 2, 4])},
    "A weak signal": lambda draw, site: {"snr_db": draw.uniform(12, 25)},
    "A real room's bend, at a low SNR": lambda draw, site: {
        "tau_r_ns": draw.uniform(48, 60), "power_law": draw.uniform(10, 15),
        "snr_db": draw.uniform(18, 30)},
    "A short walk": lambda draw, site: {"beacons": round(between(draw, 15, 60))},
    "A slow walk": lambda draw, site: {"step_m": between(draw, 0.003, 0.015)},
    "An echo past 3200 ns": lambda draw, site: {
        "echo_ns3": draw.uniform(3200, 10000), "echo_db3": draw.uniform(-25, -10)},
    "A tail of 500 to 1000 ns": lambda draw, site: {"tau_r_ns": draw.uniform(500, 1000)},
}


def ordinary(draw, base=clean):
    """Each trouble at one site in five, and as often one of the other tails."""
    site = base(draw)
    for more in [*TROUBLES.values(), draw.choice(list(TAILS.values()))]:
        if draw.random() < TROUBLE_SHARE:
            site |= more(draw, site)
    return site


def dsss_beacons(draw):
    """802.11b beacons of any chip shape, up to 4 dB stronger than the data that some carry."""
    site = clean(draw) | {
        "beacons": 100, "chains": draw.choice([1, 1, 1, 2, 3]), "ppm": draw.uniform(-40, 40),
        "dsss_chips": draw.randrange(4), "dsss_db": draw.uniform(0, 4),
        "step_m": draw.uniform(0.05, 0.12)}
    return site | ({"legacy_mhz": 20} if draw.random() < 0.4 else {})


def at_2_4_ghz(draw):
    """No channel there is wider than 40 MHz."""
    site = ordinary(draw, dsss_beacons)
    if site.get("legacy_mhz", 20) > 20:
        site.pop("vht_mhz", None)
        site |= {"legacy_mhz": 40, "ht_mhz": 40, "network_mhz": 40}
    return site


def one_chain(draw):
    return clean(draw) | {"chains": 1, "beacons": 80}


def clean_but_for(more):
    def site(draw):
        drawn = clean(draw)
        return drawn | more(draw, drawn)
    return site


WHOLE = {"Ordinary sites": ordinary, "Clean sites": clean, "One chain, 80 beacons": one_chain,
         "At 2.4 GHz, 100 beacons": at_2_4_ghz}
TABLES = {"Whole visits": WHOLE} | {
    title: {name: clean_but_for(more) for name, more in rows.items()}
    for title, rows in [("One trouble", TROUBLES), ("Other tails", TAILS), ("Extremes", EXTREMES)]}
