"""An invented custom labware definition."""


def tube_rack(title="Six tubes"):
    columns = [[f"{row}{column}" for row in "AB"] for column in (1, 2, 3)]
    tube = {"depth": 45, "totalLiquidVolume": 4000, "shape": "circular", "diameter": 11, "z": 5}
    return {
        "schemaVersion": 2,
        "version": 1,
        "namespace": "custom_beta",
        "metadata": {"displayName": title, "displayCategory": "tubeRack", "displayVolumeUnits": "µL", "tags": []},
        "brand": {"brand": "none"},
        "parameters": {
            "format": "irregular",
            "isTiprack": False,
            "isMagneticModuleCompatible": False,
            "loadName": "custom_6_tuberack_4000ul",
        },
        "ordering": columns,
        "cornerOffsetFromSlot": {"x": 0, "y": 0, "z": 0},
        "dimensions": {"xDimension": 127.76, "yDimension": 85.48, "zDimension": 50},
        "wells": {
            well: {**tube, "x": 30 + 30 * across, "y": 60 - 30 * down}
            for across, column in enumerate(columns)
            for down, well in enumerate(column)
        },
        "groups": [{"metadata": {"wellBottomShape": "u"}, "wells": [well for column in columns for well in column]}],
    }
