"""Start the Chromium that the browser tests drive."""

import os
import shutil

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
# Each new window would load its address bar's pop-ups, which costs more than a small page does.
# This switch replaces Playwright's own, so the list repeats those of its entries that matter here.
_UNWANTED = [
    "WebUIOmniboxPopup",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "SpareRendererForSitePerProcess",
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "ThirdPartyStoragePartitioning",
]


def launch(playwright):
    """Headless Chromium from $DSPLAB_CHROMIUM, else from PATH, else Playwright's own."""
    path = (
        os.environ.get("DSPLAB_CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
    )
    arguments = [*_QUIET, f"--disable-features={','.join(_UNWANTED)}"]
    return playwright.chromium.launch(executable_path=path, args=arguments)
