"""The conformance suite: pytest tests that a plugin's own tests inherit.

Install the plugin first, as some tests reach it through an engine. They use a temporary store, and
none of the user's settings.
"""

from gaitprint.testing._kinds import ChannelKindConformance
from gaitprint.testing._models import IdentityModelConformance
from gaitprint.testing._sensors import SensorConformance

__all__ = ["ChannelKindConformance", "IdentityModelConformance", "SensorConformance"]
