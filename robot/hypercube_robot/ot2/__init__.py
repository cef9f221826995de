"""The OT-2, over its HTTP API. It has met Opentrons' robot server, but no physical robot."""
