from cpce_core.circuits import HubCircuit


class NativeBackend:
    name = "native"
    exact = True

    def check(self, circuit):
        from cpce_core.errors import BackendError

        if not isinstance(circuit, HubCircuit) and circuit.qubits > 26:
            raise BackendError('Too many qubits; use ansatz="hub".')

    def bind(self, circuit):
        self.check(circuit)
        if isinstance(circuit, HubCircuit):
            from cpce_core.backends.native.hub import HubState

            return HubState(circuit)
        from cpce_core.backends.native.statevector import StateVector

        return StateVector(circuit)
