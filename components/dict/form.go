package dict

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unsafe"
)

// Packed is data that is in wire order already. It binds to any layout.
type Packed []byte

// Form ties a layout to the Go type T, so that values are packed by name and
// never by position.
type Form[T any] struct{ form }

// form is all that does not need T. It is apart so that the program has its code once, and not once for each type.
type form struct {
	packed   bool
	size     int
	bindings []binding
}

// binding is where one field lies, both in the Go value and on the wire.
type binding struct {
	member
	wire   Kind
	offset int // in bits, like the next
	bits   int
}

// member is a place in a Go value.
type member struct {
	name string
	kind reflect.Kind
	at   uintptr
	size uintptr
}

// Bind matches each field of l with the member of the struct T that has its
// name, whatever the letter case and the underscores. The members of an
// embedded struct count as T's own, and an array hv stands for hv_0, hv_1 and
// so on. If l has a single field, T may be that field's own type.
//
// Bind panics if the names or the kinds disagree. Call it where a package
// variable is declared, so that no such program ever starts.
func Bind[T any](l Layout) Form[T] { return Form[T]{l.formOf(reflect.TypeFor[T]())} }

func (l Layout) formOf(goType reflect.Type) form {
	if goType == reflect.TypeFor[Packed]() {
		return form{packed: true}
	}
	bindings, err := l.bind(goType)
	if err != nil {
		panic(fmt.Sprintf("dict: cannot bind %v: %v", goType, err))
	}
	size, _ := l.Size()
	return form{size: size, bindings: bindings}
}

func (l Layout) bind(goType reflect.Type) ([]binding, error) {
	unbound, bindings := l.members(make([]member, 0, len(l)), "", goType, 0), make([]binding, 0, len(l))
	offset := 0
	for i := range l {
		f := &l[i]
		if f.Kind != KindSpare {
			name := plain(f.Name)
			index := slices.IndexFunc(unbound, func(m member) bool { return m.name == "" || m.name == name })
			if index < 0 {
				return nil, fmt.Errorf("it has no member for the field %s", f.Name)
			}
			if !unbound[index].suits(f) {
				return nil, fmt.Errorf("a Go %v cannot hold the field %s (%v, %d bits)", unbound[index].kind, f.Name, f.Kind, f.Bits)
			}
			bindings = append(bindings, binding{member: unbound[index], wire: f.Kind, offset: offset, bits: f.Bits})
			unbound = slices.Delete(unbound, index, index+1)
		}
		offset += f.Bits
	}
	if len(unbound) > 0 {
		return nil, fmt.Errorf("the layout has no field for the member %q", unbound[0].name)
	}
	return bindings, nil
}

// members flattens a Go type onto found. One that is no struct gives a member without a name.
func (l Layout) members(found []member, name string, t reflect.Type, at uintptr) []member {
	isBytes := func(f Field) bool { return f.Kind == KindBytes && (name == "" || name == plain(f.Name)) }
	switch {
	case t.Kind() == reflect.Struct && name == "":
		for f := range t.Fields() {
			inner := plain(f.Name)
			if f.Anonymous && f.Type.Kind() == reflect.Struct {
				inner = ""
			}
			found = l.members(found, inner, f.Type, at+f.Offset)
		}
	case t.Kind() == reflect.Array && (t.Elem().Kind() != reflect.Uint8 || !slices.ContainsFunc(l, isBytes)):
		for i := range t.Len() {
			found = l.members(found, fmt.Sprint(name, i), t.Elem(), at+uintptr(i)*t.Elem().Size())
		}
	default:
		found = append(found, member{name: name, kind: t.Kind(), at: at, size: t.Size()})
	}
	return found
}

func plain(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

func (m member) suits(f *Field) bool {
	switch m.kind {
	case reflect.Bool:
		return f.Kind == KindBool || f.Kind == KindEnum && len(f.Labels) == 2 && f.Labels[1].Value == 1
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return f.Kind == KindUint || f.Kind == KindEnum
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return f.Kind == KindInt
	case reflect.Float32, reflect.Float64:
		return f.Kind == KindFloat && f.Bits == 8*int(m.size)
	case reflect.Array:
		return f.Kind == KindBytes && f.Bits == 8*int(m.size)
	case reflect.String:
		return f.Kind == KindText
	default:
		return false
	}
}

// Append packs value onto dst. It allocates nothing if dst has room. Text that
// is too long for its field is cut short.
func (f *Form[T]) Append(dst []byte, value T) []byte { return f.pack(dst, unsafe.Pointer(&value)) }

func (f *form) pack(dst []byte, base unsafe.Pointer) []byte {
	if f.packed {
		return append(dst, *(*Packed)(base)...)
	}
	start := len(dst)
	dst = slices.Grow(dst, f.size)[:start+f.size]
	data := dst[start:]
	clear(data)
	for i := range f.bindings {
		f.bindings[i].pack(data, base)
	}
	return dst
}

// Read undoes [Form.Append]. It refuses data of the wrong length.
func (f *Form[T]) Read(data []byte) (value T, ok bool) {
	base := unsafe.Pointer(&value)
	if f.packed {
		*(*Packed)(base) = data
		return value, true
	}
	if len(data) != f.size {
		return value, false
	}
	for i := range f.bindings {
		f.bindings[i].unpack(data, base)
	}
	return value, true
}

// The pointer conversions below are sound because Bind has checked each
// member's kind and size. Reflection at every call would be far slower.

func (b *binding) pack(data []byte, base unsafe.Pointer) {
	p := unsafe.Add(base, b.at)
	switch b.wire {
	case KindText:
		copy(b.bytesIn(data), *(*string)(p))
	case KindBytes:
		copy(b.bytesIn(data), unsafe.Slice((*byte)(p), b.size))
	case KindInt:
		putBits(data, b.offset, b.bits, signExtended(load(p, b.size), 8*int(b.size)))
	default:
		if value := load(p, b.size); value != 0 {
			putBits(data, b.offset, b.bits, value)
		}
	}
}

func (b *binding) unpack(data []byte, base unsafe.Pointer) {
	p := unsafe.Add(base, b.at)
	switch {
	case b.wire == KindText:
		*(*string)(p) = string(bytes.TrimRight(b.bytesIn(data), "\x00"))
	case b.wire == KindBytes:
		copy(unsafe.Slice((*byte)(p), b.size), b.bytesIn(data))
	case b.wire == KindInt:
		store(p, b.size, signExtended(getBits(data, b.offset, b.bits), b.bits))
	case b.kind == reflect.Bool:
		*(*bool)(p) = getBits(data, b.offset, b.bits) != 0
	default:
		store(p, b.size, getBits(data, b.offset, b.bits))
	}
}

func (b *binding) bytesIn(data []byte) []byte { return data[b.offset/8:][:b.bits/8] }

func signExtended(value uint64, bits int) uint64 {
	return uint64(int64(value<<(64-bits)) >> (64 - bits))
}

func load(p unsafe.Pointer, size uintptr) uint64 {
	switch size {
	case 1:
		return uint64(*(*uint8)(p))
	case 2:
		return uint64(*(*uint16)(p))
	case 4:
		return uint64(*(*uint32)(p))
	default:
		return *(*uint64)(p)
	}
}

func store(p unsafe.Pointer, size uintptr, value uint64) {
	switch size {
	case 1:
		*(*uint8)(p) = uint8(value)
	case 2:
		*(*uint16)(p) = uint16(value)
	case 4:
		*(*uint32)(p) = uint32(value)
	default:
		*(*uint64)(p) = value
	}
}
