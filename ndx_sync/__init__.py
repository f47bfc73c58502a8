"""An NWB extension and toolkit for neural synchrony."""
