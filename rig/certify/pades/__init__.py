"""The signature inside a certificate's PDF."""

import warnings

# pyHanko imports DSA, which the rig never uses, and the warning would reach every user.
warnings.filterwarnings("ignore", message="DSA is deprecated")
