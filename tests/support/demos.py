"""The demo, made quick to build."""

SMALLER = {
    '"512x288"': '"128x72"\nfps = 10',
    '"256x144"': '"64x36"',
    "[50, 90, 180, 450, 1400]": "[6, 12, 25, 60]",
    "kbps = 600": "kbps = 40",
    "kbps = 70": "kbps = 8",
}


def with_small_pictures(plan):
    for old, new in SMALLER.items():
        plan = plan.replace(old, new)
    return plan
