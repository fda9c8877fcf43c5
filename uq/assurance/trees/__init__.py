"""Fault trees and reliability block diagrams, solved exactly by decision diagram."""
