"""What tshark makes of a pcap."""

import subprocess


def command(source, *fields, where="frame"):
    return ["tshark", "-n", "-l", "-r", str(source), "-o", "wlan.check_checksum:TRUE", "-Y", where,
            "-T", "fields", *(word for field in fields for word in ("-e", field))]


def packets(source, *fields, where="frame", **options):
    """For each packet, every field's values."""
    done = subprocess.run(command(source, *fields, where=where), capture_output=True, check=True,
                          timeout=120, **options)
    return [{field: text.split(",") if text else []
             for field, text in zip(fields, line.split("\t"))}
            for line in done.stdout.decode(errors="replace").splitlines()]


HT_STREAMS = [f"wlan.ht.mcsset.rxbitmask.{8 * n}to{8 * n + 7}" for n in range(4)]
VHT_STREAMS = [f"wlan.vht.mcsset.rxmcsmap.ss{n}" for n in range(1, 9)]
HE_STREAMS = [f"wlan.ext_tag.he_mcs_map.max_he_mcs_80_rx_{n}_ss" for n in range(1, 9)]
SHORT_GUARDS = ["wlan.ht.capabilities.short20", "wlan.ht.capabilities.short40",
                "wlan.vht.capabilities.short80", "wlan.vht.capabilities.short160"]
WIDTHS = ["wlan.ht.info.secchanoffset", "wlan.ht.info.chanwidth", "wlan.vht.op.channelwidth",
          "wlan.vht.op.channelcenter1", "wlan.ext_tag.he_operation.6ghz.control.channel_width"]
POWER, EXTENSIONS = "wlan.tcprep.trsmt_pow", "wlan.ext_tag.number"
HOSTED = "wlan.multiple_bssid_index.bssid_index"


def offer(packet):
    """A `network`, as far as this tshark reads it: of 802.11be, only that its element is there."""
    value = {field: int(texts[0], 0) for field, texts in packet.items() if texts}
    found = {"standard": "802.11a", "streams": 1, "tx_power_dbm": value.get(POWER),
             "short_guard": any(value.get(field) for field in SHORT_GUARDS),
             "hosted": len(packet[HOSTED])}
    if HT_STREAMS[0] in value:
        found.update(standard="802.11n", top_mcs=7,
                     streams=sum(value[field] > 0 for field in HT_STREAMS))
    for name, fields, step in ("802.11ac", VHT_STREAMS, 1), ("802.11ax", HE_STREAMS, 2):
        if fields[0] in value:
            found.update(standard=name, top_mcs=7 + step * value[fields[0]],
                         streams=sum(value[field] < 3 for field in fields))
    secondary, any_width, vht_width, second_segment, six_ghz = (value.get(each) for each in WIDTHS)
    found["width_mhz"] = (20 << six_ghz if six_ghz is not None
                          else 160 if vht_width and (second_segment or vht_width > 1)
                          else 80 if vht_width else 40 if secondary and any_width else 20)
    if "108" in packet[EXTENSIONS]:
        found["standard"] = "802.11be"
        del found["streams"], found["top_mcs"], found["width_mhz"]
    return found


def offers(source):
    """By transmitter, from its last beacon or probe response."""
    fields = [*HT_STREAMS, *VHT_STREAMS, *HE_STREAMS, *SHORT_GUARDS, *WIDTHS, POWER, EXTENSIONS,
              HOSTED]
    return {each.pop("wlan.ta")[0]: offer(each)
            for each in packets(source, "wlan.ta", *fields, where="wlan.fc.type_subtype in {5, 8}")}
