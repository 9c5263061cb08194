"""The signature inside a certificate's PDF."""
